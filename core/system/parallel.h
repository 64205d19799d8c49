// Work on several threads: parallel_for() shares out a loop, and in_background() overlaps two
// steps.
//
// Threads last only as long as the work, so a forked child and a process that may not start any get
// the same results as others.
#pragma once

#include <atomic>
#include <functional>
#include <future>
#include <optional>
#include <string>

namespace idealloc {

// The cores that this process may use, within its quota; at most `limit`, unless that is 0.
unsigned usable_cores(unsigned limit);

// While it lives, this thread's loops, and those nested in them, together use at most
// usable_cores(limit) threads. Outside any, they may use all cores.
class ThreadLimit {
 public:
  explicit ThreadLimit(unsigned limit);
  ~ThreadLimit();
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;

  // The number of threads that the calling thread's loops may use.
  static unsigned current();

 private:
  friend void parallel_for(std::size_t, const std::function<void(std::size_t)>&);

  unsigned threads_;
  std::atomic<int> idle_;  // How many more may be started.
  ThreadLimit* outer_;
};

// Calls body(0) to body(count - 1), on this thread and any that the limit has to spare. Calls start
// in order. Once one has thrown, few more start, and the exception of the first is passed on.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body);

// Starts `work` on a thread of its own. If `threads` is 1, or no thread can be made, it is done
// when its result is asked for.
template <typename Work>
auto in_background(unsigned threads, Work work) {
  return std::async(
      threads == 1 ? std::launch::deferred : std::launch::async | std::launch::deferred,
      std::move(work));
}

}  // namespace idealloc
