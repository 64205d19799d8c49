#include "core/system/tasks.h"

#include <atomic>
#include <vector>

#include "core/system/cores.h"

namespace idealloc {

void run_tasks(std::size_t count, unsigned threads, const std::function<void(std::size_t)>& task) {
  std::vector<std::exception_ptr> errors(count);
  std::atomic<std::size_t> next = 0;
  const auto take_tasks = [&] {
    for (std::size_t at = next++; at < count; at = next++) {
      try {
        task(at);
      } catch (...) {
        errors[at] = std::current_exception();
      }
    }
  };
  const std::size_t workers = count > 1 ? std::min<std::size_t>(count, usable_cores(threads)) : 1;
  std::vector<std::future<void>> others;
  while (others.size() + 1 < workers) others.push_back(in_background(threads, take_tasks));
  take_tasks();
  for (std::future<void>& other : others) other.get();
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace idealloc
