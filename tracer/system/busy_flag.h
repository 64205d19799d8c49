// A lock that is only ever tried, and so cannot hang the host.
#pragma once

#include <sys/single_threaded.h>

#include <atomic>

namespace idealloc::tracer {

// All zeros is unlocked.
class BusyFlag {
 public:
  // With one thread, only a signal handler can come between, and it is done before we go on.
  [[gnu::always_inline]] bool try_lock() {
    if (__libc_single_threaded == 0) return !is_busy_.exchange(true);
    const bool was_busy = seems_busy();
    is_busy_.store(true, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    return !was_busy;
  }

  void unlock() { is_busy_.store(false, std::memory_order_release); }
  bool seems_busy() const { return is_busy_.load(std::memory_order_relaxed); }

 private:
  std::atomic<bool> is_busy_{};
};

}  // namespace idealloc::tracer
