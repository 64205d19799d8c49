#include "core/system/tasks.h"

#include <doctest/doctest.h>

#include <numeric>
#include <string>

#include "core/system/conveyor.h"

using namespace idealloc;

namespace {

std::vector<std::size_t> counted_to(std::size_t count) {
  std::vector<std::size_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace

TEST_CASE("each task runs once, and the first one's error is the one that is thrown") {
  for (const unsigned threads : {0, 1, 2}) {
    std::vector<int> runs(100);
    const auto task = [&](std::size_t at) {
      ++runs[at];
      if (at % 30 == 29) throw std::runtime_error(std::to_string(at));
    };
    CHECK_THROWS_WITH(run_tasks(runs.size(), threads, task), "29");
    CHECK(runs == std::vector<int>(100, 1));
  }
}

TEST_CASE("a conveyor keeps the order, and passes an error back") {
  for (const unsigned threads : {1, 2}) {
    std::vector<std::size_t> used;
    const auto convey = [&](std::size_t count) {
      used.clear();
      Conveyor<std::size_t> conveyor(threads, [&](std::size_t batch) {
        if (batch == 5000) throw std::runtime_error("5000");
        used.push_back(batch);
      });
      for (std::size_t batch : counted_to(count)) conveyor.send(batch);
      conveyor.finish();
    };
    for (const std::size_t count : {0, 1, 5000}) {
      convey(count);
      CHECK(used == counted_to(count));
    }
    for (const std::size_t count : {5001, 6000}) {
      CHECK_THROWS_WITH(convey(count), "5000");
      CHECK(used == counted_to(5000));
    }
  }
}
