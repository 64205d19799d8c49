#include <doctest/doctest.h>
#include <flatbuffers/flatbuffers.h>

#include "adapter/read.h"
#include "models/arena/model_table.h"
#include "models/read_model.h"
#include "models/tflite/tflite.h"
#include "support/models.h"
#include "support/sandbox.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

Table table_of(const std::string& bytes) {
  return read_model(std::get<ModelFile>(read_content(open_bytes("m.tflite", bytes))), {});
}

std::string rows_of(const TestModel& model) {
  const Table table = table_of(model.bytes());
  std::string text;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const Job job = table.jobs()[row];
    text += table.ids()[row] + " " + std::to_string(job.lower) + ".." +
            std::to_string(job.upper - 1) + " " + std::to_string(job.size) + "; ";
  }
  return text;
}

std::string error_of(const std::string& bytes) try {
  table_of(bytes);
  return "";
} catch (const Error& error) {
  return error.what();
}

TestModel chain() {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 5, 5, 1})};
  main.outputs = {main.apply(kRelu, {main.slide(kConv, 0, {}, 3)}, {1, 5, 5, 3})};
  return model;
}

}  // namespace

TEST_CASE("a model's tensors have TFLite Micro's lifetimes and sizes") {
  TestModel model = chain();
  TestSubgraph& main = model.main();
  CHECK(rows_of(model) == "t0 0..1 32; t2 1..2 80; t3 2..2 80; ");
  main.outputs.push_back(2);
  main.add({3}, kF32);
  main.add({0});
  main.tensors[main.add({64})].is_variable = true;
  main.ops.push_back({kVarHandle, {}, {main.add({}, 13)}});
  main.ops.push_back({kAssignVariable, {7, 3, -1}, {}});
  CHECK(rows_of(model) == "t0 0..1 32; t2 1..4 80; t3 2..4 80; t4 -1..-1 16; ");
}

TEST_CASE("subgraphs are walked in place, and repeated names are told apart") {
  TestModel model = chain();
  TestSubgraph body;
  body.inputs = {body.add({75})};
  body.outputs = {body.apply(kRelu, {0}, {75})};
  model.subgraphs.insert(model.subgraphs.end(), {body, body, body});
  model.main().outputs = {model.main().apply(kWhile, {3}, {75})};
  model.main().ops.back().calls = {2, 1};
  CHECK(rows_of(model) ==
        "t0#0:0 0..1 32; t2 1..2 80; t3 2..7 80; t4 3..7 80; t0#1:0 6..7 80; t1#1:1 7..7 80; "
        "t0#2:0 4..5 80; t1#2:1 5..5 80; t0#3:0 -1..-1 80; t1#3:1 -1..-1 80; ");
  CHECK(table_of(model.bytes()).model->label_at(5) == "2:0 RELU");
  model.main().ops.back().calls = {1, 0};
  CHECK(error_of(model.bytes()) == Containing{"is called recursively"});
  model.main().ops.back().calls = {1, 4};
  CHECK(error_of(model.bytes()) ==
        Containing{"operator 2: the model is damaged: there is no subgraph 4"});
}

TEST_CASE("the runtime's planner goes largest first, and scratch counts") {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({48})};
  main.outputs = {
      main.apply(kRelu, {main.apply(kRelu, {main.apply(kRelu, {0}, {32})}, {32})}, {64})};
  CHECK(info_of(table_of(model.bytes())).arena.offsets == std::vector<Bytes>{0, 96, 64, 0});
  main.outputs = {main.apply(kMean, {3, main.add_constant({1}, kI32)}, {20})};
  CHECK(info_of(table_of(model.bytes())).arena.head == 64 + 32 + 80 + 16 + 16);
}

TEST_CASE("what cannot be planned is refused by name") {
  const auto error_with = [](auto change) {
    TestModel model = chain();
    change(model);
    return error_of(model.bytes());
  };
  CHECK(error_with([](TestModel& m) { m.main().tensors[2].shape[1] = -1; }) ==
        Containing{"m.tflite: tensor 2, \"t2\": it has the dynamic shape [1, -1, 5, 3]"});
  CHECK(error_with([](TestModel& m) {
          m.main().tensors[0].signature = {1, -1, -1, 1};
        }) == Containing{"dynamic shape"});
  CHECK(error_with([](TestModel& m) { m.main().tensors[0].signature = {-1, 5, 5, 1}; }).empty());
  CHECK(error_with([](TestModel& m) { m.main().tensors[3].type = 99; }) ==
        Containing{"\"t3\": it has the unknown type 99"});
  CHECK(error_with([](TestModel& m) { m.main().tensors[3].type = 5; }) == Containing{"STRING"});
  CHECK(error_with([](TestModel& m) {
          m.main().tensors[3].shape = {1 << 20, 1 << 20};
        }) == Containing{"2 GiB"});
  CHECK(error_with([](TestModel& m) { m.main().ops[1].inputs = {4}; }) ==
        Containing{"there is no tensor 4"});
  CHECK(error_with([](TestModel& m) {
          m.set_plan({0, 0});
        }) == Containing{"it is for 2 tensors, and the model has 4"});
  CHECK(error_with([](TestModel& m) {
          m.set_plan({0, -1, -2, 0});
        }) == Containing{"\"t2\" has the offset -2"});
}

TEST_CASE("a cut model is refused, and a damaged one at least read safely") {
  TestModel model = chain();
  model.set_plan({0, -1, 32, 112});
  const std::string bytes = model.bytes();
  for (std::size_t size = 1; size + 4 < bytes.size(); ++size)
    REQUIRE(error_of(bytes.substr(0, size)) == Containing{"damaged or cut short"});
  Random random(2);
  int refused = 0;
  for (int round = 0; round < 3000; ++round) {
    std::string damaged = bytes;
    damaged[random.below(bytes.size())] = static_cast<char>(random.next());
    refused += error_of(damaged).empty() ? 0 : 1;
  }
  CHECK(refused > 1000);
}

TEST_CASE("a written model keeps every byte, its alignment, and fields that are newer") {
  TestModel source = chain();
  source.has_newer_fields = true;
  source.metadata = {{"licence", "none"}};
  const std::string before = source.bytes() + "an appended archive";
  Model model = read_tflite("m", before, {.reuse = Reuse::InPlace, .keep_inputs = true});
  model.offsets = {80, kNoOffset, 0, 0};
  const std::string after = write_tflite(model);
  CHECK(after.ends_with(before));
  CHECK((after.size() - before.size()) % 64 == 0);
  CHECK(find_plan(after).offsets == Ints{80, -1, 0, 0});
  const auto* root = flatbuffers::GetRoot<flatbuffers::Table>(after.data());
  CHECK(root->GetField<std::uint64_t>(kNewerNumberField, 0) == kNewerNumber);
  CHECK(root->GetPointer<const flatbuffers::String*>(kNewerTextField)->str() == "newer");
  CHECK(root->GetPointer<const flatbuffers::String*>(4 + 2 * 3)->str() == "a test");
  CHECK(root->GetPointer<const flatbuffers::Vector<std::uint32_t>*>(4 + 2 * 6)->size() == 3);

  Model again = read_tflite("m", after, {});
  CHECK((again.planned_with == model.options && again.options == model.options));
  again.offsets[0] = 96;
  CHECK(write_tflite(again).size() == after.size());
  CHECK(find_plan(write_tflite(again)).offsets[0] == 96);
}
