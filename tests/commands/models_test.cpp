// TFLite models, through the commands.
#include "commands/commands.h"
#include "support/kernels.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

// Its own planner needs 512 + 1024 bytes.
TestModel small_network() {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 8, 8, 4})};
  const int wide = main.slide(kConv, main.slide(kConv, 0, {.height = 3, .width = 3}, 8), {}, 16);
  main.outputs = {main.slide(kMaxPool, wide, {true, 2, 2, 2, 2}, 16)};
  return model;
}

TestSubgraph in_order_of(TestSubgraph subgraph, const FoundPlan& plan) {
  std::ranges::sort(subgraph.ops, {}, [&](const TestOp& op) {
    return std::ranges::find(plan.first_outputs, op.outputs[0]);
  });
  return subgraph;
}

}  // namespace

TEST_CASE_FIXTURE(Commands, "random models run unharmed on their plans, and no option does harm") {
  constexpr int kRounds = kIsSanitized ? 8 : 30;
  Random random(4);
  int planned = 0;
  for (int round = 0; round < kRounds; ++round) {
    TestModel model = random_model(random, 4 + random.below(14));
    write("m.tflite", model.bytes());
    const bool keeps = round % 6 == 0;
    Ints kept = model.main().outputs;
    if (keeps) kept.push_back(model.main().inputs[0]);
    const std::string kernels = round % 2 == 0 ? " --kernels reference" : "";
    int last = INT32_MAX;
    for (const std::string level : {"none", "views", "in-place", "overlap", "overlap --reorder"}) {
      CAPTURE(round);
      CAPTURE(level);
      const auto figures = json("idealloc-plan m.tflite -o p.tflite --reuse " + level + kernels +
                                (keeps ? " --keep-inputs" : ""))["model"];
      for (const auto& set : figures["kernel_sets"]) {
        if (round % 2 == 0) break;
        CHECK((keeps || set["head"] <= set["runtime_head"]));
        CHECK((set["safe"] || figures["plan"] == "left_to_runtime"));
      }
      CHECK(figures["head"] <= std::exchange(last, figures["head"]));
      CHECK((keeps || figures["head"] <= figures["head_before"]));
      const FoundPlan plan = find_plan(read("p.tflite"));
      CHECK(plan.offsets.empty() == (figures["plan"] == "left_to_runtime"));
      if (plan.offsets.empty()) continue;
      ++planned;
      CHECK(runs_unharmed(in_order_of(model.main(), plan), plan.offsets, kept));
      CHECK(!runs_unharmed(model.main(), Ints(plan.offsets.size(), 0), kept));
    }
    CHECK(json("idealloc-analyze p.tflite --against m.tflite" + kernels)["model"]["head"] == last);
  }
  CHECK(planned > 2 * kRounds);
}

TEST_CASE_FIXTURE(Commands, "the summary of a model") {
  write("m.tflite", small_network().bytes());
  const Ran plain = run("idealloc-plan m.tflite --kernels reference");
  for (const char* part :
       {"left to TFLite Micro", "head before    1,536 B",
        "operator 1, CONV_2D, which writes \"t4\"", "--reuse overlap would save 496 B",
        "B of records of tensors", "written        m.plan.tflite"})
    CHECK(plain.out == Containing{part});
  CHECK(read("m.plan.tflite") == read("m.tflite"));
  expect("idealloc-plan m.tflite --reuse overlap --kernels reference", 0, "ONLY reference, esp-nn");
  const auto by_default = json("idealloc-plan m.tflite --reuse overlap")["model"];
  CHECK(by_default["safe_on"] == "all known kernels");
  CHECK(by_default["savings"]["--kernels reference"] == 496);
  CHECK(by_default["savings"]["--kernels cmsis-nn-helium"] == 432);
  CHECK(json("idealloc-plan m.tflite --reuse overlap --kernels cmsis-nn")["makespan"] == 1536);
  expect("idealloc-plan m.tflite --capacity 1535 -o no.tflite", 1, "proven impossible");
  expect("idealloc-plan m.tflite --reuse overlap --kernels reference -o warm.tflite", 0, "");
  for (const std::string flag :
       {"--alignment 64", "--start-address 8", "--hardness", "--warm-start warm.tflite"})
    expect("idealloc-plan m.tflite -o no.tflite " + flag, 2, "does not apply to a model");
  expect("idealloc-plan five.csv --reorder", 2, "are for models");
  expect("idealloc-plan five.csv -o no.tflite", 2, "can only be written from one");
  expect("head -c 300 m.tflite >cut.tflite; idealloc-plan cut.tflite -o no.tflite", 2, "cut short");
  expect("test -e no.tflite", 1, "");
}

TEST_CASE_FIXTURE(Commands, "planning a planned model gives the same file") {
  Random random(5);
  write("m.tflite", random_model(random, 20).bytes());
  const std::string flags = " --reuse overlap --reorder";
  CHECK(json("idealloc-plan m.tflite -o p.tflite" + flags)["model"]["plan"] == "planned");
  for (const std::string& again : {std::string(), flags, flags + " --ignore-offsets"})
    expect("idealloc-plan p.tflite -o q.tflite" + again + " && cmp p.tflite q.tflite", 0, "");
  CHECK(json("idealloc-plan p.tflite -o q.tflite --reuse none")["model"]["reuse"] == "none");
  CHECK(read("q.tflite").size() == read("p.tflite").size());
}

TEST_CASE_FIXTURE(Commands, "a plan of each version opens, and the first is checked again") {
  const auto first = json("idealloc-analyze $SAMPLES/v1.tflite")["model"];
  CHECK(first["planned_by"] == "idealloc");
  CHECK((first["kernel_sets"]["reference"]["safe"] && !first["kernel_sets"]["esp-nn-s3"]["safe"]));
  expect("idealloc-analyze $SAMPLES/v1.tflite", 0, "valid plan, but safe on ONLY reference");
  expect("idealloc-analyze $SAMPLES/v1.tflite --kernels all", 1, "collides");
  CHECK(json("idealloc-plan $SAMPLES/v1.tflite")["model"]["safe_on"] == "all known kernels");
  const auto second = json("idealloc-plan $SAMPLES/v2.tflite")["model"];
  CHECK((second["plan"] == "kept" && second["kernels"] == "cmsis-nn-helium"));
}

TEST_CASE_FIXTURE(Commands, "a model is left alone where a kernel's answers depend on the plan") {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 1, 64, 8})};
  main.outputs = {
      main.slide(kConv, main.apply(kRelu, {0}, {1, 1, 64, 8}), {.width = 5, .stride_x = 2}, 4)};
  write("m.tflite", model.bytes());
  expect("idealloc-plan m.tflite --reuse in-place && cmp m.tflite m.plan.tflite", 0,
         "on cmsis-nn-helium, the kernel of operator 1 CONV_2D reads beyond its buffers");
  expect("idealloc-plan m.tflite --keep-inputs", 2, "Name your device's kernels");
  CHECK(json("idealloc-plan m.tflite --reuse overlap --kernels cmsis-nn-dsp")["model"]["plan"] ==
        "planned");
  expect("idealloc-analyze m.plan.tflite --kernels cmsis-nn", 1, "answers depend on the plan");

  main.ops[1] = {.code = kCustom, .inputs = {1}, .outputs = main.outputs, .custom = "Mine"};
  main.tensors.back().signature = {1, 1, -1, 4};
  write("m.tflite", model.bytes());
  expect("idealloc-plan m.tflite --reuse in-place && cmp m.tflite m.plan.tflite", 0,
         "\"Mine\", has an output of open shape");
}

TEST_CASE_FIXTURE(Commands, "another tool's plan is checked, and kept") {
  TestModel model = small_network();
  model.set_plan({0, -1, 1024, -1, 0, -1});
  write("m.tflite", model.bytes());
  CHECK(json("idealloc-plan m.tflite -o p.tflite --reuse overlap")["model"]["plan"] ==
        "kept_foreign");
  CHECK(read("p.tflite") == read("m.tflite"));
  CHECK(json("idealloc-plan m.tflite --ignore-offsets --reuse overlap --kernels reference")
            ["makespan"] == 1040);

  model.set_plan({0, -1, 528, -1, 0, -1});
  write("m.tflite", model.bytes());
  const auto found = json("idealloc-analyze m.tflite")["model"];
  CHECK((found["reuse"] == "overlap" && found["overlaps"].size() == 1 &&
         found["overlaps"][0]["on"] == "t2"));
  expect("idealloc-analyze m.tflite --reuse in-place", 1, "\"t4\" collides with \"t2\"");
  expect("idealloc-analyze m.tflite --kernels cmsis-nn", 1, "collides");
  model.set_plan({0, -1, 512, -1, 0, -1});
  write("m.tflite", model.bytes());
  expect("idealloc-analyze m.tflite", 1, "collides");
  expect("idealloc-plan m.tflite", 2, "may give wrong answers");
}

TEST_CASE_FIXTURE(Commands, "an accelerator's plan is not ours to replace") {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({256})};
  main.outputs = {main.apply(
      kCustom, {main.add_constant({8}, kI8), 1, main.add({512}), main.add({512}), 0}, {64})};
  main.ops[0].custom = "ethos-u";
  model.set_plan({128, -1, 0, 0, 144});
  write("m.tflite", model.bytes());
  CHECK(json("idealloc-analyze m.tflite")["model"]["overlaps"][0]["reuse"] == "accelerator");
  expect("idealloc-plan m.tflite", 0, "it belongs to \"ethos-u\"");
  expect("idealloc-plan m.tflite --ignore-offsets", 2, "--ignore-offsets is refused");
  const auto figures = json("idealloc-plan m.tflite");
  CHECK((figures["max_load"] == 512 && figures["makespan"] == 512 + 48 + 32));

  // A variable is an input, and an output at the same offset.
  for (std::vector<int>* list : {&main.ops[0].inputs, &main.ops[0].outputs, &main.ops[0].outputs}) {
    list->push_back(main.add({32}));
    main.tensors.back().is_variable = true;
  }
  model.metadata.clear();
  model.set_plan({128, -1, 0, 0, 144, 0, 0, 0});
  write("m.tflite", model.bytes());
  expect("idealloc-analyze m.tflite", 0, "valid plan");
  model.metadata.clear();
  model.set_plan({128, -1, 0, 0, 144, 0, 0, 16});
  write("m.tflite", model.bytes());
  expect("idealloc-analyze m.tflite", 1, "collides");

  model.metadata.clear();
  write("m.tflite", model.bytes());
  expect("idealloc-analyze m.tflite", 1, "lacks the plan that Vela writes");
  model.set_plan({0, 16});
  write("m.tflite", model.bytes());
  for (const std::string command : {"analyze m.tflite", "plan m.tflite --ignore-offsets"})
    expect("idealloc-" + command, 2, "Compile the original model again");
}

TEST_CASE_FIXTURE(Commands, "scratch must not land on a variable or a kept input") {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 64})};
  main.outputs = {
      main.apply(kMean, {main.apply(kRelu, {0}, {1, 64}), main.add_constant({1}, kI32)}, {1})};
  model.set_plan({0, 64, -1, 128});
  write("m.tflite", model.bytes());
  expect("idealloc-analyze m.tflite", 0, "valid plan");
  expect("idealloc-analyze m.tflite --keep-inputs", 1,
         "\"t0\" would be overwritten by a scratch buffer of operator 1 MEAN");
  main.tensors[0].is_variable = true;
  write("m.tflite", model.bytes());
  expect("idealloc-analyze m.tflite", 1, "would be overwritten");
}

TEST_CASE_FIXTURE(Commands, "a model in the other formats and the pictures") {
  TestModel model = small_network();
  model.main().ops[2].code = kCustom;
  model.main().ops[2].custom = "<b>&";
  write("m.tflite", model.bytes());
  const std::string flags = "--reuse overlap --kernels reference";
  const int head = json("gzip <m.tflite | idealloc-plan - " + flags + " -o p.csv")["makespan"];
  CHECK(json("idealloc-analyze p.csv --against m.tflite " + flags)["makespan"] == head);
  expect("idealloc-analyze p.csv --against m.tflite", 1, "but tied to no other in the input");
  CHECK(json("idealloc-adapt m.tflite " + flags +
             " -o m.json >&2; idealloc-plan m.json")["makespan"] == head);
  expect("idealloc-analyze m.tflite --svg m.svg --html m.html", 0,
         "scratch buffers of \"<b>&\" are not known");
  CHECK(read("m.svg") == Containing{">2 &#60;b&#62;&#38;<"});
  CHECK(read("m.html") == Containing{R"("steps":["inputs","0 CONV_2D")"});
}
