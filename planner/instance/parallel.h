#pragma once

#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#ifdef __SANITIZE_THREAD__
#include <algorithm>
#include <future>
#include <vector>
#endif

namespace idealloc {

// Calls body(0) to body(count - 1) on the threads of the current arena, in no given order.
template <typename Body>
void in_parallel(std::size_t count, const Body& body) {
#ifdef __SANITIZE_THREAD__
  // ThreadSanitizer cannot see the synchronisation inside a prebuilt oneTBB, so it gets plain
  // threads.
  const auto threads = std::min<std::size_t>(count, tbb::this_task_arena::max_concurrency());
  const auto stride = [&](std::size_t first) {
    for (std::size_t at = first; at < count; at += threads) body(at);
  };
  std::vector<std::future<void>> others;
  for (std::size_t first = 1; first < threads; ++first)
    others.push_back(std::async(std::launch::async, stride, first));
  stride(0);
  for (std::future<void>& other : others) other.get();
#else
  if (count == 1) return body(0);
  tbb::parallel_for(std::size_t{0}, count, body);
#endif
}

}  // namespace idealloc
