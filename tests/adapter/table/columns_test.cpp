#include <doctest/doctest.h>

#include "adapter/tables.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

using Cases = std::vector<std::pair<std::string, std::string>>;

std::string notes_of(const Table& table) {
  std::string text;
  for (const std::string& note : table.notes) text += note + '\n';
  return text;
}

}  // namespace

TEST_CASE("other spellings are taken, and written back as they came") {
  const std::string text =
      "Name,First use,last_use,Size (bytes),align,Memory-Space,In Place\n"
      "a,0,2,101,1,x,\nb,2,3,8,64,x,a\n";
  const Table table = read(text);
  CHECK(table.jobs()[1] == Job{2, 4, 8, 64});
  CHECK((table.ids()[1] == "b" && table.has(Role::Pool) && table.problem.links.size() == 1));
  CHECK(notes_of(table) == Containing{"\"last_use\" is read as inclusive"});
  CHECK(written(table) == text);
}

TEST_CASE("a column's own name wins, and what is passed through is said") {
  for (const char* text :
       {"name,bytes,id,size,lower,upper,alignmnt,note\nn,9,a,4,0,1,2,x\n",
        R"([{"name": "n", "bytes": 9, "id": "a", "size": 4, "lower": 0, "upper": 1,
                                "alignmnt": 2, "note": "x"}])"}) {
    const Table table = read(text);
    CHECK((table.ids()[0] == "a" && table.jobs()[0] == Job{0, 1, 4}));
    CHECK(notes_of(table) ==
          "f: note: 4 columns passed through: \"name\", \"bytes\", \"alignmnt\", \"note\"\n"
          "f: warning: column \"bytes\" looks like size, but has no effect. That is read from "
          "\"size\"\n"
          "f: warning: column \"alignmnt\" looks like alignment, but has no effect. If it means "
          "that, "
          "call it alignment\n");
  }
  const Table repeated = read("name,lower,upper,size\nconv,0,1,1\nconv,0,1,1\n");
  CHECK(written(repeated) == "id,name,lower,upper,size\n0,conv,0,1,1\n1,conv,0,1,1\n");
  const Table nicknames = read("lower,upper,size,alias\n0,1,1,Bo\n", {.passed_through = {"alias"}});
  CHECK((nicknames.problem.links.empty() && nicknames.notes.empty()));
}

TEST_CASE("sizes may be 0, have units, or in JSON an exponent") {
  const Table table =
      read("lower,upper,size,alignment\n0,1,4KiB,1k\n0,1,1.5 MiB,\n0,1,0,\n0,1,2kB,\n0,1,7 B,\n");
  CHECK(written(table) ==
        "id,lower,upper,size,alignment\n0,0,1,4096,1024\n1,0,1,1572864,1\n2,0,1,0,1\n"
        "3,0,1,2000,1\n4,0,1,7,1\n");
  CHECK(notes_of(table) == Containing{"f:5: note: \"2kB\" is read as 2,000 bytes"});
  CHECK(
      read(R"([{"lower": -20e-1, "upper": 1.000, "size": 1e3, "alignment": 1.2E+2}])").jobs()[0] ==
      Job{-2, 1, 1000, 120});
  for (const auto& [text, message] :
       Cases{{"lower,upper,size\n0,1,1.1KiB\n", "has been rounded"},
             {"lower,upper,size\n0,1,1.024 kB\n", "ambiguous"},
             {"lower,upper,size\n0,1k,1\n", "not a whole number"},
             {"lower,upper,size\n0,1,9EiB\n", "overflows"},
             {R"([{"lower": 0, "upper": 1, "size": 15e-1}])", "not a whole number"},
             {R"([{"lower": 0, "upper": 1, "size": 1e19}])", "overflows"},
             {R"([{"lower": 0, "upper": 1, "size": "1e3"}])", "lost digits"}})
    CHECK(refusal(text) == Containing{message});
}

TEST_CASE("a table may be in Markdown") {
  const std::string clean = "id,lower,upper,size\n\"a\n```\nb\",0,1,2\n";
  CHECK(written(read(clean)) == clean);
  CHECK(written(read("Here it is:\n\n```csv\n" + clean + "```\nThat, is, all.")) == clean);
  CHECK(read("~~~json\r\n[{\"lower\": 0, \"upper\": 1, \"size\": 2}]\r\n~~~").size() == 1);
  CHECK(written(read("```\n| lower | upper | size |\n|---|--:|:-:|\n| 0 | 1 | 2 |\n```\n")) ==
        "id,lower,upper,size\n0,0,1,2\n");
  CHECK(refusal("x\n```\nlower,upper,size\n0,1,y\n```\n") == Containing{"f:4: size"});
  CHECK(refusal("```\nlower,upper,size\n```\n```\n0,1,1\n```\n") ==
        Containing{"f:4: a second fenced"});
}

TEST_CASE("links survive CSV and JSON") {
  const std::string text =
      "id,lower,upper,size,alias,alias_offset,inplace,overlap,overlap_distance\n"
      "v,0,4,4,a,4,,,\na,0,2,8,,,,,\nb,3,5,4,,,v,a,16\n";
  using enum Link::Kind;
  CHECK(read(text).problem.links ==
        std::vector<Link>{{Alias, 0, 1, 4}, {InPlace, 2, 0}, {Overlap, 2, 1, 16}});
  const std::string json = written(read(text), "t.json");
  CHECK(json.starts_with("{\"idealloc\": 2,"));
  CHECK(written(read(json)) == text);
  CHECK(read_table(SOURCE_DIR "/traces/views.json").problem.links.size() == 3);
}

TEST_CASE("bad links are refused by name") {
  for (const auto& [rows, message] : Cases{
           {"a,0,2,8,,z,,,,,\n", "f:2: buffer \"a\" has alias \"z\", but no buffer has that id"},
           {"a,0,2,8,,a,,,,,\n", "\"a\" is in a cycle: it is an alias of \"a\""},
           {"a,0,2,8,,b,,,,,\nb,0,2,8,,a,,,,,\n",
            "it is an alias of \"b\", which is an alias of \"a\""},
           {"a,0,2,8,,,,b,,,\nb,0,2,8,,,,,a,1,\n", "it is in place of \"b\", which overlaps \"a\""},
           {"a,0,2,8,,,,,,,\nb,0,2,4,,a,5,,,,\n", "f:3: buffer \"b\" sticks out of \"a\""},
           {"a,0,2,8,,,,,,,\nb,0,2,4,,a,-1,,,,\n", "negative alias offset -1"},
           {"a,0,2,8,,,4,,,,\n", "has alias_offset 4, but no alias"},
           {"a,0,2,8,,,,,,,\nb,0,2,4,,,,,a,,\n", "has no overlap_distance"},
           {"a,0,2,8,4,,,,,,\nb,0,2,4,4,a,2,,,,\n", "\"b\" cannot be aligned to 4"},
           {"a,0,2,8,,,,,,,\nb,0,2,4,,a,2,a,,,\n",
            "only at the same offset, but aliases put it 2 bytes above"},
           {"a,0,2,8,,,,,,,X\nb,0,2,4,,,,a,,,Y\n",
            "is in pool \"Y\", but its inplace \"a\" is in pool \"X\""}}) {
    CHECK(refusal("id,lower,upper,size,alignment,alias,alias_offset,inplace,overlap,overlap_"
                  "distance,pool\n" +
                  rows) == Containing{message});
  }
}
