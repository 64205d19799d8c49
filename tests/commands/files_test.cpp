// No row is dropped in silence, and nothing but the result reaches an output.
#include "commands.h"

using namespace idealloc::test;

namespace {

const std::string kHeader = "id,lower,upper,size\n";

std::string many_rows() {
  std::string rows;
  for (int row = 0; row < 1000; ++row) rows += "b" + std::to_string(row) + ",0,3,4\n";
  return rows;
}

}  // namespace

TEST_CASE_FIXTURE(Commands, "rows outside the one table are refused, by their line") {
  const std::string table = kHeader + "a,0,3,400\n";
  for (const auto& [text, message] : std::map<std::string, std::string>{
           {table + "~~~\n" + kHeader + "b,0,3,4\n", "t.csv:5: a row after the fence"},
           {table + "```csv\n" + kHeader + "b,0,3,4\n```\n", "t.csv:5: a row after the fence"},
           {"```\n" + table + "```\nAnd also:\nb,0,3,4KiB\n", "t.csv:6: a row after the fence"},
           {table + many_rows() + "```\nb;0;3;4", "t.csv:1004: a row after the fence"},
           {"b,0,3,4\n```\n" + table + "```\n", "t.csv:1: expected a header"},
           {"b,0,3,4,x,y,z\nid,lower,upper,size,p,q,r\na,0,3,4,x,y,z\n", "t.csv:1: a row above"},
           {"```\n[]\n```\n[{\"lower\":0,\"upper\":1,\"size\":4}]", "t.csv:4: a row after"}}) {
    write("t.csv", text);
    expect("idealloc-plan t.csv", 2, message);
  }
}

TEST_CASE_FIXTURE(Commands, "a table that ends with a fence is read whole") {
  for (const std::string end : {"~~~~", "~~~~\n", "```\nIt has 3 tensors, I hope.\n"}) {
    write("t.csv", kHeader + "a,0,3,400\n" + end);
    CHECK(json("idealloc-plan t.csv")["max_load"] == 400);
    write("t.csv", kHeader + many_rows() + end);
    CHECK(json("idealloc-plan t.csv")["max_load"] == 4000);
  }
}

TEST_CASE_FIXTURE(Commands, "a table's own keys and text do not make it a Chrome trace") {
  const std::string rest = R"("lower":0,"upper":3,"size":4})";
  for (const std::string& text :
       {R"([{"ph":"fwd",)" + rest + "]", R"([{"meta":{"ph":1},)" + rest + "]",
        R"({"buffers":[{"traceEvents":1,)" + rest + "]}"}) {
    write("t.json", text);
    CHECK(json("idealloc-plan t.json")["max_load"] == 4);
  }
}

TEST_CASE_FIXTURE(Commands, "a closed stream's text does not reach an output") {
  write("t.csv", kHeader + "a,0,3,4kB\n");
  for (const std::string command : {"idealloc-plan t.csv -o ", "idealloc-adapt t.csv -o ",
                                    "idealloc-analyze t.plan.csv --svg "}) {
    run("idealloc-plan t.csv && " + command + "clean");
    for (const std::string closing : {">&-", "2>&-", "<&- >&- 2>&-"}) {
      expect("rm -f out; " + command + "out " + closing, 0, "");
      CHECK(read("out") == read("clean"));
    }
  }
  expect("idealloc-plan t.csv -o - >&-", 2, "cannot write");
  expect("idealloc-trace -- sh -c 'test ! -e /proc/$$/fd/1' >&-", 0, "wrote");
}

TEST_CASE_FIXTURE(Commands, "a trace replaces only a trace") {
  expect("cp /bin/true prog && idealloc-trace -o prog -- ./prog", 2, "it exists, and is no trace");
  expect(
      "IDEALLOC_TRACE_OUT=prog LD_PRELOAD=$TRACER host-stray && cmp prog /bin/true && ls "
      "prog.[0-9]*",
      0, "");
  expect("touch t && idealloc-trace -o t host-stray && idealloc-trace -o t host-stray", 0, "wrote");
  expect("echo notes >t.old && idealloc-trace -o t host-stray", 2, "t.old, which is no trace");
}

TEST_CASE_FIXTURE(Commands, "a name that promises another format gets no table") {
  for (const std::string name :
       {"x.pb.gz", "model_data.cpp", "x.BIN", "x.parquet", "x.csv.xz", "x.html"}) {
    write(name, "mine");
    for (const std::string command : {"idealloc-plan", "idealloc-adapt"})
      expect(command + " five.csv -o " + name, 2, "does not write a table as .");
    CHECK(read(name) == "mine");
  }
  for (const std::string name : {"plan", "plan.txt", "plan.out", "plan.zst", "v1.2"})
    expect("idealloc-plan five.csv -o " + name + " && idealloc-analyze " + name, 0, "valid plan");
}

TEST_CASE_FIXTURE(Commands,
                  "a small file that expands beyond the limit is refused in little memory") {
  NEEDS("zstd time");
  run("head -c 64M /dev/zero | tr '\\0' ' ' | zstd -q >part.zst; for n in $(seq 33); do cat "
      "part.zst; done >rest.zst");
  for (const std::string start :
       {R"(\x1c\0\0\0TFL3)", R"(\x80\x04\x95)", R"(\x08\x08\x3a)", R"({"traceEvents":[)"}) {
    expect(
        "{ printf '" + start +
            "' | zstd -q; cat rest.zst; } >in.zst; command time -f %M -o used idealloc-plan in.zst",
        2, "more than 2 GiB, which is the limit");
    CHECK(std::stoi(run("tail -1 used").out) < 200'000);
  }
  expect("cp $SAMPLES/v1.replay p.replay && truncate -s 1T p.replay && idealloc-run p.replay true",
         2, "and should have");
}

TEST_CASE_FIXTURE(Commands, "users' text cannot drive the terminal") {
  const std::string kRightToLeft = "\xe2\x80\xae";  // NOLINT(misc-misleading-bidirectional)
  write("t.csv", "id,lower,upper,size,offset\na" + kRightToLeft + ",0,3,4,0\nb,0,3,4,0\n");
  for (const std::string command :
       {"idealloc-analyze t.csv", "idealloc-adapt t.csv -o $'\\e[2J.csv'",
        "idealloc-adapt t.csv -o $'\\e[2J.h'", "idealloc-plan five.csv -o $'\\e[2J.tflite'",
        "idealloc-plan five.csv -o $'\\e[2J.csv'",
        "idealloc-plan $SAMPLES/image.tflite --split -o $'\\e[2J.csv'"}) {
    const Ran ran = run(command);
    const std::string text = ran.out + ran.err;
    CAPTURE(text);
    CHECK((text.find('\x1b') == text.npos && text.find(kRightToLeft) == text.npos));
    CHECK(text == Containing{"\\x"});
  }
}

TEST_CASE_FIXTURE(Commands, "only a limit may be a fraction of a byte") {
  expect("idealloc-plan five.csv --alignment 1.1KiB", 2, "is not a whole number of bytes");
  expect("idealloc-plan five.csv --capacity 99.1KiB", 0, "101,478 B");
}

TEST_CASE_FIXTURE(Commands, "a time limit of 0 leaves no time for hardness or a split") {
  CHECK(json("idealloc-plan five.csv --hardness --time-limit 0").at("hardness").is_null());
  expect("idealloc-plan $SAMPLES/image.tflite --split --time-limit 0", 0, "the time ran out");
}
