// The lock of the arena. Nobody waits long for it, so neither a signal handler, a fork nor a
// stopped thread can hang the host: an allocation goes elsewhere, and a release is left for the
// next holder.
#pragma once

#include <sched.h>

#include <array>
#include <atomic>

#include "replay/following/occupancy.h"
#include "tracer/system/busy_flag.h"

namespace idealloc::replay {

class Gate {
 public:
  [[gnu::always_inline]] bool try_enter() { return busy_.try_lock(); }

  // Also makes the releases that were left.
  [[gnu::always_inline]] bool enter(Occupancy& occupancy) {
    if (!try_enter() && !wait()) [[unlikely]]
      return false;
    if (has_left_.load(std::memory_order_relaxed)) [[unlikely]]
      release_left(occupancy);
    return true;
  }

  void leave() { busy_.unlock(); }

  [[gnu::always_inline]] void release(Granules start, Occupancy& occupancy) {
    if (!try_enter() && !leave_or_enter(start)) [[unlikely]]
      return;
    occupancy.release(start);
    leave();
  }

 private:
  static constexpr int kSpins = 20'000;
  static constexpr int kYields = 1000;

  [[gnu::noinline]] bool wait() {
    for (int spin = 0; spin < kSpins; ++spin) {
      if (!busy_.seems_busy() && try_enter()) return true;
    }
    return false;
  }

  // If neither can be done, the block is never used again, which is safe.
  [[gnu::noinline]] bool leave_or_enter(Granules start) {
    for (int yield = 0; yield < kYields; ++yield, sched_yield()) {
      for (std::atomic<Granules>& slot : left_) {
        Granules empty = 0;
        if (slot.load() != 0 || !slot.compare_exchange_strong(empty, start + 1)) continue;
        has_left_ = true;
        return false;
      }
      if (try_enter()) return true;
    }
    return false;
  }

  [[gnu::noinline]] void release_left(Occupancy& occupancy) {
    has_left_ = false;
    for (std::atomic<Granules>& slot : left_) {
      if (slot.load() != 0) occupancy.release(slot.exchange(0) - 1);
    }
  }

  tracer::BusyFlag busy_;
  std::atomic<bool> has_left_{};
  std::array<std::atomic<Granules>, 64> left_{};  // Each block's start + 1.
};

}  // namespace idealloc::replay
