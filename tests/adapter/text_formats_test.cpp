#include <doctest/doctest.h>

#include "adapter/tables.h"
#include "analyzer/explain.h"
#include "core/text/number.h"
#include "support/oracles.h"
#include "support/sandbox.h"

using namespace idealloc;
using namespace idealloc::test;
using namespace std::string_literals;

namespace {

std::string utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text)
    bytes += {static_cast<char>(big_endian ? unit >> 8 : unit),
              static_cast<char>(big_endian ? unit : unit >> 8)};
  return bytes;
}

const std::string kHeader = "id,lower,upper,size\n";

}  // namespace

TEST_CASE("files as people save them equal the clean one") {
  const std::string clean = kHeader + "caf\u00e9,-2,3,4096\nb,1,5,16\n";
  const std::u16string wide = u"id,lower,upper,size\r\ncaf\u00e9,-2,3,4096\r\nb,1,5,16\r\n";
  for (
      const std::string& variant :
      {"\xef\xbb\xbf" + clean, utf16(u"\ufeff" + wide, false), utf16(u"\ufeff" + wide, true),
       utf16(wide, false), kHeader + "caf\xe9,-2,3,4096\nb,1,5,16",
       "id;lower;upper;size\rcaf\u00e9;-2;3;4096,0\rb;1;5;0x10\r"s,
       " ID \t Lower\t\"UPPER\"\tSize\t\t\n\n\"caf\u00e9\"\t\"-2\"\t 3 \t4096.0\t\t\n\t\t\t\nb\t+1\t5\t1.6e1\n\n"s,
       "[Model] \"one\n# id,lower,upper,size of each\n\n" + clean}) {
    CHECK(written(read(variant)) == clean);
  }
  CHECK(written(read("size,upper,lower\n4,3,0\n")) == "id,size,upper,lower\n0,4,3,0\n");
  CHECK(read(kHeader).size() == 0);
}

TEST_CASE("numbers") {
  for (const auto& [text, value] :
       std::vector<std::pair<const char*, std::int64_t>>{{"1,024,000", 1024000},
                                                         {"1 024", 1024},
                                                         {"1.024,00", 1024},
                                                         {"4096.000", 4096},
                                                         {"4.096000e+03", 4096},
                                                         {"-9223372036854775808", INT64_MIN}}) {
    CHECK((parse_number(text).fault == nullptr && parse_number(text).value == value));
  }
  for (const char* text : {"1,024", "1.024", "1.000", "1.2E+09", "4.5", "9223372036854775808",
                           "12x", "-", ".", "1,02,4", "0x", "e"}) {
    CAPTURE(text);
    CHECK(parse_number(text).fault != nullptr);
  }
}

TEST_CASE("bad input is refused with its place and cause") {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {kHeader + "\na,0,1,-1\n", "f:3: buffer \"a\" has the negative size -1"},
           {kHeader + "\"x\ny\",0,1,1\na,5,1,1\n",
            "f:4: buffer \"a\" ends at 1, before it starts at 5"},
           {kHeader + "a,4,4,1\n",
            "the time it starts. If its end is inclusive, pass --semantics in"},
           {kHeader + "a,0,1,1\nb,0,1,1\na,0,1,1\n",
            "f:4: buffer \"a\" has a duplicate id, first used on line 2"},
           {kHeader + "a,0,1\n", "f:2: the row has 3 fields, but the header has 4"},
           {kHeader + "a,0,1,1,024\n", "f:2: the row has 5 fields"},
           {kHeader + "a,0,1,\"1,024\"\n", "f:2: size \"1,024\" is ambiguous"},
           {kHeader + "a,0,1,1.2E+09\n", "lost digits"},
           {kHeader + "a,0,1,99999999999999999999\n", "overflows"},
           {kHeader + "\"a,0,1,1\n", "f:2: a quote is never closed"},
           {kHeader + std::string(3 << 20, 'x'), "f:2: the line is longer than the limit"},
           {"lower,upper,size,alignment\n0,1,1,0\n", "has alignment 0"},
           {"lower,upper,size,requested\n0,1,1,2\n", "above its size"},
           {"lower,upper,size,gaps\n0,9,4,3-12\n", "outside its lifetime"},
           {"lower,start,upper,size\n", "mean the same"},
           {"id,lower,size\n", "f:1: the header has no upper column"},
           {"a,0,1,1\n" + kHeader, "f:1: expected a header"},
           {kHeader + "a,0,1,1\nb,1,2,2\nTotal,1,3,3\n",
            "f:4: buffer \"Total\" looks like a row of totals"},
           {"lower,upper,size,pool\n0,1,1,SRAM\n0,1,1,sram\n",
            "f:3: buffer \"1\" is in pool \"sram\""},
           {"", "empty"},
           {"\x1f\x8b...", "gzip"},
           {"idealloc-trace\0\4"s, "version 4 is newer"},
           {"[\n{\"lower\": 0, \"upper\": 1}]", "f:2: a buffer has no size"},
           {"{\"buffers\":\n[,]}", "f:2: not valid JSON"},
           {R"({"idealloc": 3, "buffers": []})", "newer"},
           {"{\"a\":" + std::string(100, '['), "nested deeper"},
           {R"({"a":")" + std::string(2 << 20, 'x'), "longer than the limit"},
       }) {
    CHECK(refusal(text) == Containing{message});
  }
}

TEST_CASE("MiniMalloc's columns, and unknown ones, are written back as they came") {
  const std::string text =
      "buffer_id,begin,end,size,hint,gaps,note\nb,0,9,8,-1,2-3 5-6@1:4,\"x,y\"\n";
  const Table table = read(text);
  CHECK(table.jobs()[0] == Job{0, 10, 8});
  CHECK(table.gaps().at(0) == std::vector<Window>{{2, 4, 0, 0}, {5, 7, 1, 4}});
  CHECK(table.notes.at(1) == Containing{"inclusive"});
  CHECK(written(table) == text);
  CHECK(read(text, {.semantics = Semantics::Ex}).jobs()[0].upper == 9);
}

TEST_CASE("any id survives every format, and none is a live formula") {
  Random random(1);
  const std::vector<std::string> parts{"=", "'", "\"", ",", ";", " ", "\n",     "\r", "\t",
                                       "-", "@", "+",  "#", "1", "a", "\u00e9", "\\"};
  Table table = read(kHeader);
  for (int row = 0; row < 40'000; ++row) {  // Enough to cross the reader's buffer many times.
    std::string id;
    for (int length = random.below(4); length > 0; --length)
      id += parts[random.below(parts.size())];
    table.columns[0].cells.push_back(id + "x" + std::to_string(row) +
                                     parts[random.below(parts.size())]);
    table.problem.jobs.push_back({0, 1, 1});
  }
  for (const char* name : {"t.csv", "t.tsv", "t.json", "t.csv.zst"}) {
    const Table again = read(written(table, name));
    REQUIRE(again.size() == table.size());
    RowMatcher original(again, table);
    for (JobIndex row = 0; row < table.size(); ++row) CHECK(original(row) == row);
  }
  CHECK(written(read(kHeader + "=1+1,0,1,1\n-5,0,1,1\n")) == kHeader + "'=1+1,0,1,1\n-5,0,1,1\n");
}

TEST_CASE("no conversion of semantics changes max load or conflicts") {
  Random random(2);
  for (int round = 0; round < 60; ++round) {
    Table table = read(kHeader);
    table.problem = pack(random_problem(random, {30, 10, 50}));
    table.columns[0].cells = TextColumn::row_numbers(30);
    const Findings before = measure_table(table, {});
    for (int step = 0; step < 3; ++step) {
      table.set_semantics(static_cast<Semantics>(random.below(3)));
      table = read(written(table, random.chance(0.5) ? "t.csv" : "t.json"));
      const Findings after = measure_table(table, {});
      REQUIRE((after.peak.load == before.peak.load && after.conflicts == before.conflicts));
    }
  }
}

TEST_CASE("JSON keeps unknown values, and fills in keys that a buffer lacks") {
  const Table table = read(
      R"([{"id":7,"lower":0,"upper":2,"size":4},{"id":"b","lower":1,"upper":2,"size":4,"alignment":4,"x":{"a":[1,"2"],"b":{}}}])");
  CHECK(written(table, "t.json") ==
        Containing{R"({"id": 7, "lower": 0, "upper": 2, "size": 4, "alignment": 1, "x": null},)"});
  CHECK(written(table, "t.json") == Containing{R"("x": {"a":[1,"2"],"b":{}}})"});
}

TEST_CASE("IOPDDL problems") {
  const std::string path = SOURCE_DIR "/traces/contest.json";
  CHECK(written(read_table(path)) == kHeader + "0,0,4,40\n1,2,6,64\n3,5,9,10\n");
  CHECK(read_table(path).notes.at(0) == Containing{"skipped 1 empty node"});
  CHECK(read_table(path, {.candidate = Candidate::Largest}).jobs()[2].size == 30);
  Bytes total = 0;
  for (std::uint64_t seed = 0; seed < 60; ++seed)
    total += read_table(path, {.candidate = Candidate::Random, .seed = seed}).jobs()[2].size;
  CHECK((total > 60 * 15 && total < 60 * 25));
}

TEST_CASE("mangled files give a sound table or an error") {
  Random random(3);
  const Sandbox box;
  for (const char* name : {"pools.csv", "five.json", "contest.json"}) {
    const std::string original = box.run("cat $SAMPLES/"s + name).out;
    for (int round = 0; round < 1500; ++round) {
      std::string text = original;
      text[random.below(text.size())] = random.chance(0.5) ? original[random.below(original.size())]
                                                           : static_cast<char>(random.next());
      text.erase(random.below(text.size()), random.below(3));
      const std::string message = refusal(text);
      REQUIRE((message == "accepted" ? std::ranges::all_of(read(text).jobs(), is_well_formed)
                                     : message.starts_with("f:")));
    }
  }
}
