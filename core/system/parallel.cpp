#include "core/system/parallel.h"
#include "core/system/control_groups.h"

#include <sched.h>

#include <algorithm>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace idealloc {
namespace {

thread_local ThreadLimit* innermost_limit = nullptr;

}  // namespace

unsigned usable_cores(unsigned limit) {
  if (limit == 1) return 1;
  cpu_set_t allowed;
  const unsigned cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                             ? CPU_COUNT(&allowed)
                             : std::max(std::thread::hardware_concurrency(), 1U);
  static const std::optional<unsigned> quota = cpu_quota();
  return std::min({cores, quota.value_or(cores), limit > 0 ? limit : cores});
}

ThreadLimit::ThreadLimit(unsigned limit)
    : threads_(usable_cores(limit)),
      idle_(static_cast<int>(threads_) - 1),
      outer_(std::exchange(innermost_limit, this)) {}

ThreadLimit::~ThreadLimit() { innermost_limit = outer_; }

unsigned ThreadLimit::current() {
  return innermost_limit != nullptr ? innermost_limit->threads_ : usable_cores(0);
}

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body) {
  if (count <= 1) return count == 1 ? body(0) : void();
  std::optional<ThreadLimit> all_cores;
  ThreadLimit& limit = innermost_limit != nullptr ? *innermost_limit : all_cores.emplace(0);
  // Millions of short calls are taken in batches, so that threads seldom meet at the counter.
  const std::size_t batch = count / 1024 + 1;
  std::atomic<std::size_t> next = 0;
  std::mutex mutex;
  std::pair<std::size_t, std::exception_ptr> first_error{count, nullptr};
  const auto take_batch = [&] {
    const std::size_t first = next.fetch_add(batch);
    try {
      for (std::size_t at = first; at < std::min(count, first + batch); ++at) body(at);
    } catch (...) {
      next = count;
      const std::lock_guard lock(mutex);
      if (first < first_error.first) first_error = {first, std::current_exception()};
    }
  };
  // A thread that runs out of calls leaves its core to other loops. The last one's goes to this
  // thread, which goes on afterwards.
  std::atomic<int> working = 1;
  const auto leave = [&] { limit.idle_ += --working > 0 ? 1 : 0; };
  const auto help = [&] {
    innermost_limit = &limit;
    while (next < count) take_batch();
    leave();
  };

  std::vector<std::jthread> helpers;
  // It looks before each batch, since another loop may have ended and left threads to spare.
  for (bool may_start = true; next < count; take_batch()) {
    while (may_start && limit.idle_ > 0 && next + (helpers.size() + 1) * batch < count) {
      ++working;
      try {
        if (limit.idle_-- > 0) {
          helpers.emplace_back(help);
          continue;
        }
      } catch (const std::system_error&) {  // A limit on processes or on memory forbids it.
        may_start = false;
      }
      leave();
    }
  }
  leave();
  helpers.clear();
  if (first_error.second) std::rethrow_exception(first_error.second);
}

}  // namespace idealloc
