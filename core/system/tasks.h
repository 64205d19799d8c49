// Work on several threads, for the steps before and after the planner.
#pragma once

#include <functional>
#include <future>

namespace idealloc {

// Calls task(0) to task(count - 1), on at most `threads` threads; with 0, on all cores. If tasks
// throw, so does this, as the first of them did.
void run_tasks(std::size_t count, unsigned threads, const std::function<void(std::size_t)>& task);

// Starts `work` on a thread of its own. If `threads` is 1, or no thread can be made, it is done
// when its result is asked for.
template <typename Work>
auto in_background(unsigned threads, Work work) {
  return std::async(
      threads == 1 ? std::launch::deferred : std::launch::async | std::launch::deferred,
      std::move(work));
}

}  // namespace idealloc
