// No bad plan gets out, whoever made it, and an output has all that it needs to be right.
#include <filesystem>

#include "commands/commands.h"
#include "support/models.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

// Each of tests/faulty/planner.cpp, with words of the error that it must cause.
const std::vector<std::pair<std::string, std::string>> kFaults{
    {"collision", "collides with"},  {"pin", "is pinned at 0"},
    {"alignment", "is misaligned"},  {"alias", "must lie 16 bytes inside"},
    {"permit", "collides with"},     {"capacity", "exceeds the capacity"},
    {"unplaced", "offset"},          {"makespan", "the makespan is not the plan's"},
    {"bound", "above the makespan"}, {"optimal", "\"optimal\" does not follow"}};

struct FaultyPlanner : Commands {
  FaultyPlanner() {
    run("rm *.csv");
    write("all.csv",
          "id,lower,upper,size,alignment,offset,alias,alias_offset,overlap,overlap_distance,pool\n"
          "pinned,0,9,16,1,0,,,,,a\nhost,0,4,64,1,,,,,,a\nview,1,2,16,1,,host,16,,,a\n"
          "over,3,6,64,1,,,,host,32,a\naligned,0,9,16,16,,,,,,a\n");
  }

  void expect_refusal(const std::string& script, const std::string& cause) const {
    CAPTURE(script);
    const std::vector<std::string> before = files();
    const Ran ran = run(script);
    CHECK((ran.status == 2 && ran.out.empty()));
    CHECK(ran.err == Containing{cause});
    CHECK(files() == before);
  }
};

// Two convolutions, and a plan of another tool's.
std::string model_with_plan(const Ints& offsets) {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 8, 8, 4})};
  main.outputs = {main.slide(kConv, main.slide(kConv, 0, {}, 8), {}, 16)};
  model.set_plan(offsets);
  return model.bytes();
}

}  // namespace

TEST_CASE_FIXTURE(FaultyPlanner, "each fault of the planner is stopped on each way out") {
  NEEDS("python3");
  const bool has_python = std::filesystem::exists(BUILD_DIR "/faulty-python");
  const std::string python =
      "PYTHONPATH=" BUILD_DIR
      "/faulty-python /usr/bin/python3 -B -c 'import idealloc, sys\n"
      "try: print(idealloc.plan(idealloc.read(\"all.csv\"), capacity=100000).offsets)\n"
      "except idealloc.Error as error: print(error, file=sys.stderr); exit(2)'";
  std::vector<std::string> ways{"faulty-library", "faulty-library c"};
  if (has_python) ways.push_back(python);
  for (const std::string output :
       {"p.csv", "p.tsv", "p.json", "p.h", "p.hpp", "p.csv.zst", "p.json.gz", "-"})
    ways.push_back("faulty-plan all.csv --capacity 100000 -o " + output);
  ways.emplace_back("faulty-plan all.csv --capacity 100000 --threads 1 --json");
  if (kIsSanitized) ways.resize(3);
  for (const std::string& way : ways) {
    expect(way + " && rm -f p.* all.plan.csv", 0, "");
    for (const auto& [fault, cause] : kFaults) expect_refusal("FAULT=" + fault + " " + way, cause);
  }
}

TEST_CASE_FIXTURE(FaultyPlanner, "a wrong max load is not printed") {
  expect_refusal("FAULT=load faulty-plan $SAMPLES/five.csv -o p.csv",
                 "max load is not the problem's");
}

TEST_CASE_FIXTURE(FaultyPlanner, "a faulty plan becomes no replay and no model") {
  const std::string replay = " faulty-plan $SAMPLES/v1.zst --capacity 1MiB -o p.replay";
  expect_refusal("FAULT=collision" + replay, "collides with");
  // "auto" would fall back on the real allocator's addresses, which fit.
  expect("FAULT=capacity" + replay + " --algorithm slff; test ! -e p.replay", 0, "no plan within");
  const std::string model =
      " faulty-plan $SAMPLES/branches.tflite --reuse overlap --reorder --kernels reference -o ";
  for (const std::string output : {"p.tflite", "p.h", "p.csv"}) {
    expect_refusal("FAULT=collision" + model + output, "collides with");
    expect_refusal("FAULT=permit" + model + output, "collides with");
  }
}

TEST_CASE_FIXTURE(FaultyPlanner, "a plan from elsewhere that collides stays a table") {
  write("bad.csv", "id,lower,upper,size,offset\na,0,4,16,0\nb,0,4,16,0\n");
  expect_refusal("idealloc-adapt bad.csv -o x.h", "buffer \"b\" collides with \"a\"");
  expect("idealloc-adapt bad.csv -o x.json", 0, "x.json: warning: the plan in it is not valid");
  expect("idealloc-analyze x.json", 1, "collides");

  write("m.tflite", model_with_plan({0, -1, 0, -1, 0}));
  for (const std::string command :
       {"plan m.tflite -o y.h", "plan m.tflite", "adapt m.tflite -o y.tflite"})
    expect_refusal("idealloc-" + command, "\"t2\" collides with \"t4\"");
  expect("idealloc-plan m.tflite -o y.csv", 0, "warning");
  const auto figures = json("idealloc-plan m.tflite --kernels reference --capacity 1100 -o y.h", 1);
  CHECK((figures["optimal"] == false && figures["fit"] == "not_found" &&
         figures["output"].is_null()));
  CHECK((figures["makespan"] == 1024 && figures["max_load"] == 1536));
}

TEST_CASE_FIXTURE(FaultyPlanner, "a kept plan proves nothing of what is possible") {
  write("m.tflite", model_with_plan({0, -1, 1024, -1, 0}));
  const std::string command = "idealloc-plan m.tflite --kernels reference --reuse overlap";
  const auto kept = json(command + " --capacity 1100", 1);
  CHECK((kept["fit"] == "not_found" && kept["optimal"] == false && kept["makespan"] == 1536));
  CHECK(kept["lower_bound"] == json(command + " --capacity 1100 --ignore-offsets")["makespan"]);
  CHECK(json(command + " --capacity 1000", 1)["fit"] == "impossible");
}

TEST_CASE_FIXTURE(FaultyPlanner, "what is proven of a trace's loops is not claimed of the trace") {
  write("loop.c",
        "#include <stdlib.h>\nvoid *volatile p;\nint main(void) { for (int i = 0; i < 10; i++) {\n"
        "free(p = malloc(800000)); free(p = malloc(100000)); p = malloc(320000); } }\n");
  REQUIRE(run("cc loop.c -o loop && idealloc-trace -- ./loop").status == 0);
  const auto plain = json("idealloc-plan trace.zst");
  const auto looped = json("idealloc-plan trace.zst -o p.replay");
  CHECK((plain["optimal"] == true && plain["makespan"] == 3'680'000));
  CHECK((looped["optimal"] == false && looped["makespan"] == 4'000'000));
  CHECK((looped["max_load"] == 3'680'000 && looped["lower_bound"] == 3'680'000));
  CHECK(looped["narrower_lower_bound"] == 4'000'000);
  CHECK(json("idealloc-plan trace.zst -o q.replay --capacity 3680000", 1)["fit"] == "not_found");
  expect("idealloc-plan trace.zst -o q.replay --capacity 3680000", 1,
         "no plan to run on is within");
  expect("idealloc-plan trace.zst -o q.replay --capacity 3000000", 1,
         "impossible: max load is 3,680,000");
}

TEST_CASE_FIXTURE(FaultyPlanner, "a minimum size spares pins, and is named with each claim") {
  write("p.csv", "id,lower,upper,size,offset\nmmio,0,9,16,0\nbig,0,9,4096,\ntiny,0,9,8,\n");
  expect("idealloc-plan p.csv --min-size 64", 0, "yes, proven, for the buffers of at least 64 B");
  CHECK(read("p.plan.csv") == "id,lower,upper,size,offset\nmmio,0,9,16,0\nbig,0,9,4096,16\n");
  expect("idealloc-analyze p.plan.csv --against p.csv --min-size 64", 0, "valid plan");
  CHECK(json("idealloc-plan p.csv --min-size 64 --ignore-offsets")["buffers"] == 1);
}

TEST_CASE_FIXTURE(FaultyPlanner, "a start address and a new order travel with the plan") {
  write("s.csv", "id,lower,upper,size,alignment\na,0,4,16,16\nb,0,4,16,16\n");
  expect(
      "idealloc-plan s.csv --start-address 4 -o s.json && idealloc-analyze s.json --against s.csv "
      "&& idealloc-adapt s.json -o t.csv && idealloc-adapt t.csv -o s.h",
      0, "valid plan");
  CHECK(read("s.h") == Containing{"#define S_ARENA_START_ADDRESS 4ULL"});
  expect_refusal("idealloc-adapt t.csv --start-address 0 -o no.h", "is misaligned");
  write("two.csv", "lower,upper,size,arena_start_address\n0,1,1,4\n0,1,1,8\n");
  expect_refusal("idealloc-plan two.csv",
                 "two.csv:3: arena_start_address \"8\" is not that of the rows before");

  const auto order =
      json("idealloc-plan $SAMPLES/branches.tflite --reorder -o m.csv")["model"]["order"][0];
  write("show.c",
        "#include <stdio.h>\n#include \"m.h\"\nint main(void) {\n"
        "for (const long *at = m_operator_order_0; *at >= 0; ++at) printf(\"%ld,\", *at); }\n");
  for (const std::string way : {"adapt m.csv", "plan $SAMPLES/branches.tflite --reorder"}) {
    std::string shown =
        run("idealloc-" + way + " -o m.h >&2 && cc -Wall -Werror show.c && ./a.out").out;
    REQUIRE(!shown.empty());
    shown.back() = ']';
    CHECK("[" + shown == order.dump());
  }
  CHECK(!std::ranges::is_sorted(order.get<std::vector<int>>()));
}
