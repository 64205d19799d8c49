// The lock of the arena. Nobody waits long for it, so neither a signal handler, a fork nor a
// stopped thread can hang the host: an allocation goes elsewhere, and a release is left for the
// next holder.
#pragma once

#include <sched.h>

#include <array>
#include <atomic>

#include "tracer/replay/arena.h"
#include "tracer/system/system.h"

namespace idealloc::replay {

class ArenaLock {
 public:
  // Also makes the releases that were left.
  [[gnu::always_inline]] bool enter(Arena& arena) {
    if (!busy_.try_lock() && !wait()) [[unlikely]]
      return false;
    if (was_missed_.load(std::memory_order_relaxed)) [[unlikely]]
      catch_up(arena);
    return true;
  }

  void leave() { busy_.unlock(); }

  // Someone has waited in vain, and nobody has had the lock since. Its holder may never come back,
  // as after a jump out of a signal handler. So nobody waits again meanwhile.
  bool seems_abandoned() const { return seems_abandoned_.load(std::memory_order_relaxed); }

  [[gnu::always_inline]] void release(const void* block, Arena& arena) {
    if (!busy_.try_lock() && !leave_or_enter(block, arena)) [[unlikely]]
      return;
    arena.release(arena.offset_of(block));
    if (was_missed_.load(std::memory_order_relaxed)) [[unlikely]]
      catch_up(arena);
    leave();
  }

 private:
  static constexpr int kSpins = 20'000;
  static constexpr int kYields = 1000;

  [[gnu::noinline]] bool wait() {
    for (int spin = 0; spin < kSpins && !seems_abandoned(); ++spin) {
      if (!busy_.seems_busy() && busy_.try_lock()) return true;
    }
    was_missed_ = seems_abandoned_ = true;
    return false;
  }

  // If neither can be done, the block's place is never used again, which is safe.
  [[gnu::noinline]] bool leave_or_enter(const void* block, const Arena& arena) {
    if (seems_abandoned()) drop_pages(arena.bytes_of(arena.extent_of(block)));
    for (int yield = 0; yield < kYields && !has_lost_block_; ++yield, sched_yield()) {
      for (std::atomic<Granules>& slot : left_) {
        Granules empty = 0;
        if (slot.load() != 0 || !slot.compare_exchange_strong(empty, arena.offset_of(block) + 1))
          continue;
        was_missed_ = true;
        return false;
      }
      if (busy_.try_lock()) return true;
    }
    was_missed_ = has_lost_block_ = seems_abandoned_ = true;
    return false;
  }

  [[gnu::noinline]] void catch_up(Arena& arena) {
    was_missed_ = has_lost_block_ = seems_abandoned_ = false;
    for (std::atomic<Granules>& slot : left_) {
      if (slot.load() != 0) arena.release(slot.exchange(0) - 1);
    }
  }

  tracer::BusyFlag busy_;
  std::atomic<bool> was_missed_{};  // Someone has come while it was held.
  std::atomic<bool> seems_abandoned_{};
  std::atomic<bool> has_lost_block_{};
  std::array<std::atomic<Granules>, 64> left_{};  // Each block's start + 1.
};

}  // namespace idealloc::replay
