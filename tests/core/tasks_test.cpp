#include "core/system/parallel.h"

#include <doctest/doctest.h>

#include <numeric>
#include <string>

#include "core/system/batch_queue.h"

using namespace idealloc;

namespace {

std::vector<std::size_t> counted_to(std::size_t count) {
  std::vector<std::size_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace

TEST_CASE("nested loops call their body once for each index, within the limit of threads") {
  for (const unsigned threads : {0, 1, 2}) {
    const ThreadLimit limit(threads);
    std::vector<int> runs(5000 * 3);
    std::atomic<unsigned> running = 0;
    std::atomic<bool> has_exceeded = false;
    parallel_for(3, [&](std::size_t outer) {
      parallel_for(5000, [&](std::size_t inner) {
        if (++running > usable_cores(threads)) has_exceeded = true;
        ++runs[inner * 3 + outer];
        --running;
      });
    });
    CHECK((runs == std::vector<int>(runs.size(), 1) && !has_exceeded));
  }
}

TEST_CASE("a loop throws what the first of its failing calls did") {
  const auto fail_some = [](std::size_t at) {
    if (at % 30 == 29) throw std::runtime_error(std::to_string(at));
  };
  for (int round = 0; round < 200; ++round) CHECK_THROWS_WITH(parallel_for(100, fail_some), "29");
}

TEST_CASE("a queue keeps the order, and passes an error back") {
  for (const unsigned threads : {1, 2}) {
    std::vector<std::size_t> used;
    const auto convey = [&](std::size_t count) {
      used.clear();
      BatchQueue<std::size_t> queue(threads, [&](std::size_t batch) {
        if (batch == 5000) throw std::runtime_error("5000");
        used.push_back(batch);
      });
      for (std::size_t batch : counted_to(count)) queue.send(batch);
      queue.finish();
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
