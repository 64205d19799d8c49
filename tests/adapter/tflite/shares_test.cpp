#include <doctest/doctest.h>

#include "adapter/tflite/tflite.h"
#include "support/kernels.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

std::vector<Share> shares_in(const TestModel& model, Kernels kernels = Kernels::Reference) {
  return read_tflite("m", model.bytes(), {.kernels = kernels})
      .graph.subgraphs[0]
      .operators.back()
      .shares;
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
