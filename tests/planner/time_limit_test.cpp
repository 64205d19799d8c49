// Time limits, on a clock that moves on by a millisecond whenever it is read.
#include <doctest/doctest.h>

#include <atomic>

#include "planner/memories/memory_choice.h"
#include "planner/plan.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

struct TickingClock {
  std::atomic<int> ticks = 0;

  Deadline after(double seconds) {
    ticks = 0;
    return {seconds, {}, [this] { return ticks++ / 1000.0; }};
  }
};

// No plan of it is proven the best within these tests' limits.
Problem tangled_problem() {
  Random random(5);
  return random_problem(random, {1500, 400, 5000, true});
}

}  // namespace

TEST_CASE("a share of a deadline is of the time that is left") {
  double now = 100;
  bool is_cancelled = false;
  const Deadline whole(
      10, [&] { return is_cancelled; }, [&] { return now; });
  now = 102;
  const Deadline half = whole.share(0.5, 2);
  now = 104.9;
  CHECK((!half.has_passed() && whole.seconds_spent() == doctest::Approx(4.9)));
  now = 105;
  CHECK((half.has_passed() && !whole.has_passed()));
  is_cancelled = true;
  CHECK((whole.has_passed() && whole.share(1).is_cancelled() && !Deadline().share(0).has_passed()));
}

TEST_CASE_FIXTURE(TickingClock, "a search goes on until its time limit, and no further") {
  const PackedProblem problem = pack(tangled_problem());
  for (const char* algorithm : {"auto", "randomfirst"}) {
    CAPTURE(std::string(algorithm));
    const auto makespan_after = [&](double seconds) {
      const Options options{.algorithm = algorithm, .time_limit_seconds = seconds, .threads = 1};
      const Plan figures = plan_packed(problem, options, after(seconds)).figures;
      CHECK((!figures.optimal && ticks >= seconds * 1000 && ticks <= seconds * 1000 + 3));
      return figures.makespan;
    };
    CHECK(makespan_after(1) < makespan_after(0.001));
  }
}

TEST_CASE_FIXTURE(TickingClock, "the choice of memories keeps to a time limit, and to a signal") {
  const Problem problem = tangled_problem();
  const Bytes load = max_load_of(problem);
  const Memories memories{{load / 3, load / 3, load / 3 + 2}};
  const auto choose = [&](const Deadline& deadline) {
    const Options options{.time_limit_seconds = 0.5, .threads = 1};
    return choose_memories(pack(problem), memories, {}, options, deadline, {});
  };
  CHECK(std::ranges::count(choose(after(0.5)).memory_of, 0) > 100);
  CHECK((ticks > 400 && ticks < 520));
  ticks = 0;
  CHECK(std::ranges::count(choose({{}, [&] { return ++ticks > 0; }}).memory_of, 0) > 100);
  CHECK(ticks < 20);
}

TEST_CASE_FIXTURE(TickingClock, "big-rocks-first is given up at the deadline") {
  const PackedProblem problem = pack(tangled_problem());
  CHECK(big_rocks_makespan(problem, 1, {}) ==
        plan_packed(problem, {.algorithm = "slff"}, {}).figures.makespan);
  CHECK(!big_rocks_makespan(problem, 1, after(0.003)));
}
