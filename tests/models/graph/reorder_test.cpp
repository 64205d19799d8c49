#include <doctest/doctest.h>

#include "core/constraints/load.h"
#include "core/jobs/sweep.h"
#include "models/arena/arena.h"
#include "models/graph/reorder.h"
#include "models/tflite/tflite.h"
#include "support/models.h"

using namespace idealloc;

namespace {

Bytes max_load(Model model, const Order& order) {
  model.graph = reordered(model.graph, {order});
  const Timing timing(model.graph);
  PackedProblem problem = TensorProblem(model, timing, model.options.reuse).problem;
  for (const Scratch& scratch : scratch_of(model.graph, timing, 0))
    problem.jobs.push_back(scratch.job);
  return find_peak(load_over_time(problem, Families(problem))).load;
}

bool is_allowed(const Subgraph& subgraph, const Order& order) {
  for (std::size_t late = 0; late < order.size(); ++late) {
    for (std::size_t early = 0; early < late; ++early) {
      const Operator& first = subgraph.operators[order[early]];
      const Operator& second = subgraph.operators[order[late]];
      if (order[early] > order[late] && ((first.has_effects && second.has_effects) ||
                                         std::ranges::count(first.inputs, second.outputs[0]) > 0))
        return false;
    }
  }
  return true;
}

}  // namespace

TEST_CASE("the order found has the lowest max load of all") {
  Random random(3);
  int improved = 0;
  for (int round = 0; round < 400; ++round) {
    CAPTURE(round);
    Model model =
        read_tflite("m", test::random_model(random, 2 + random.below(6)).bytes(),
                    {.reuse = static_cast<Reuse>(round % 4), .keep_inputs = random.chance(0.2)});
    allow_overlaps(model.graph, Kernels::Reference);
    const Subgraph& main = model.graph.subgraphs[0];
    const Order present = present_orders(model.graph)[0];
    Bytes lowest = kMaxBytes;
    Order order = present;
    do {
      if (is_allowed(main, order)) lowest = std::min(lowest, max_load(model, order));
    } while (std::ranges::next_permutation(order).found);
    const Reordering found =
        find_orders(model.graph, {model.options.reuse, model.options.keep_inputs});
    REQUIRE(is_allowed(main, found.orders[0]));
    REQUIRE(max_load(model, found.orders[0]) == lowest);
    REQUIRE(found.lower_bound == lowest);
    REQUIRE((found.orders[0] == present) == (max_load(model, present) == lowest));
    improved += found.orders[0] != present ? 1 : 0;
  }
  CHECK(improved > 50);
}

TEST_CASE("a graph too wide for the exact search is still run branch by branch") {
  constexpr int kBranches = 60;
  test::TestModel source;
  test::TestSubgraph& main = source.main();
  main.inputs = {main.add({16})};
  for (int branch = 0; branch < kBranches; ++branch)
    main.apply(test::kConcatenation, {0}, {1024 + 16 * branch});
  for (int branch = 1; branch <= kBranches; ++branch)
    main.outputs.push_back(main.apply(test::kConcatenation, {branch}, {16}));
  const Model model = read_tflite("m", source.bytes(), {});
  const Reordering found = find_orders(model.graph, {});
  CHECK(is_allowed(model.graph.subgraphs[0], found.orders[0]));
  CHECK(max_load(model, found.orders[0]) < 3072);
  CHECK(found.lower_bound <= max_load(model, found.orders[0]));
}

TEST_CASE("a tensor that is written twice fixes the order") {
  test::TestModel source;
  test::TestSubgraph& main = source.main();
  main.inputs = {main.add({16})};
  main.apply(test::kConcatenation, {0}, {1024});
  main.apply(test::kConcatenation, {0}, {1024});
  main.outputs = {main.apply(test::kConcatenation, {1}, {16}),
                  main.apply(test::kConcatenation, {2}, {16})};
  CHECK(find_orders(read_tflite("m", source.bytes(), {}).graph, {}).orders[0] != Order{0, 1, 2, 3});
  main.ops[3].outputs = main.ops[2].outputs;
  CHECK(find_orders(read_tflite("m", source.bytes(), {}).graph, {}).orders[0] == Order{0, 1, 2, 3});
}

TEST_CASE("a variable is read late, but before it is assigned") {
  test::TestModel source;
  test::TestSubgraph& main = source.main();
  for (const char* name : {"a", "b"})
    main.ops.push_back({test::kVarHandle, {}, {main.add({})}, {}, {}, name});
  const int first = main.apply(test::kReadVariable, {0}, {512});
  const int second = main.apply(test::kReadVariable, {1}, {512});
  main.ops.push_back({test::kAssignVariable, {0, first}, {}});
  main.ops.push_back({test::kAssignVariable, {1, second}, {}});
  const auto bound = [&] {
    return find_orders(read_tflite("m", source.bytes(), {}).graph, {}).lower_bound;
  };
  CHECK(bound() == 512);
  for (const char* name : {"a", ""}) {
    main.ops[1].custom = name;
    CHECK(bound() == 1024);
  }
}
