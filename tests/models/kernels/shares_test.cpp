#include <doctest/doctest.h>

#include "models/tflite/tflite.h"
#include "support/kernels.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

std::vector<Share> shares_in(const TestModel& model, Kernels kernels = Kernels::Reference) {
  Graph graph = read_tflite("m", model.bytes(), {}).graph;
  allow_overlaps(graph, kernels);
  return graph.subgraphs[0].operators.back().shares;
}

// By kernel set, from "reference" to "all"; -1 where there is no overlap.
std::vector<Bytes> distances_of(const Ints& input, int code, TestWindow window, int channels) {
  TestModel model;
  model.main().inputs = {model.main().add(input)};
  model.main().slide(code, 0, window, channels);
  std::vector<Bytes> distances;
  for (std::size_t set = 0; set < kKernelsNames.size(); ++set) {
    const std::vector<Share> shares = shares_in(model, static_cast<Kernels>(set));
    distances.push_back(shares.empty() ? -1 : shares[0].distance);
  }
  return distances;
}

}  // namespace

TEST_CASE("an overlap's distance is safe, and 16 bytes less is not") {
  Random random(1);
  int shortened = 0;
  for (int round = 0; round < 3000; ++round) {
    CAPTURE(round);
    TestModel model;
    TestSubgraph& main = model.main();
    main.inputs = {main.add(
        {1 + random.below(3), 1 + random.below(9), 1 + random.below(9), 1 + random.below(8)},
        std::array{kI8, kI16, kF32}[random.below(3)])};
    main.outputs = {main.slide_at_random(0, random)};
    if (main.outputs[0] < 0) continue;
    const auto is_safe_at = [&](Bytes distance) {
      Ints offsets(main.tensors.size(), 0);
      offsets[0] = static_cast<int>(distance);
      return runs_unharmed(main, offsets, main.outputs);
    };
    for (const Share& share : shares_in(model)) {
      REQUIRE((share.needs == Reuse::Overlap && share.distance % 16 == 0));
      REQUIRE((is_safe_at(share.distance) && is_safe_at(share.distance + 16)));
      if (share.distance == 0) continue;
      REQUIRE(!is_safe_at(share.distance - 16));
      ++shortened;
      for (const Share& other : shares_in(model, Kernels::CmsisNn))
        REQUIRE(other.distance >= share.distance);
    }
  }
  CHECK(shortened > 1000);
}

// Plans with these distances gave the original's outputs on a Cortex-M7, an M55 and ESP-NN's C.
TEST_CASE("each kernel set has its own overlaps, and a larger set the worst of its parts'") {
  using Distances = std::vector<Bytes>;
  const TestWindow three{.height = 3, .width = 3};
  CHECK(distances_of({1, 8, 8, 16}, kConv, three, 16) ==
        Distances{160, 160, 160, 160, 160, -1, -1});
  CHECK(distances_of({1, 8, 8, 16}, kConv, {}, 16) == Distances{16, -1, -1, 64, 16, -1, -1});
  CHECK(distances_of({1, 1, 64, 16}, kConv, {.width = 3}, 16) ==
        Distances{32, 80, 32, 80, 32, -1, -1});
  CHECK(distances_of({1, 6, 6, 136}, kDepthwise, three, 136) ==
        Distances{960, -1, 960, -1, 960, -1, -1});
  CHECK(distances_of({1, 8, 8, 1}, kDepthwise, {}, 16) ==
        Distances{960, 1008, 960, 1008, 960, -1, -1});
  CHECK(distances_of({1, 8, 8, 6}, kMaxPool, three, 6) == Distances(7, 64));
}

TEST_CASE("only an input of the output's size is written over in place") {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 8}), main.add({4, 8}), main.add({4, 8}, kI16)};
  main.apply(kAdd, {0, 1}, {4, 8});
  REQUIRE(shares_in(model).size() == 1);
  CHECK((shares_in(model)[0].input == 1 && shares_in(model)[0].needs == Reuse::InPlace));
  constexpr int kQuantize = 114;
  main.ops.push_back({kQuantize, {1}, {main.add({4, 8}, kI16)}});
  CHECK(shares_in(model).empty());
}

TEST_CASE("custom, unknown and misshapen operators share nothing") {
  TestModel model;
  TestSubgraph& main = model.main();
  main.inputs = {main.add({1, 8, 8, 4})};
  main.apply(kCustom, {0}, {1, 8, 8, 4});
  main.ops.back().custom = "RELU";
  CHECK(shares_in(model).empty());
  main.apply(900, {0}, {1, 8, 8, 4});
  CHECK(shares_in(model).empty());
  main.slide(kConv, 0, {}, 8);
  CHECK(shares_in(model).size() == 1);
  CHECK(shares_in(model, Kernels::CmsisNn).empty());
  main.tensors.back().shape[1] = 7;
  CHECK(shares_in(model).empty());
}
