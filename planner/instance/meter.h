// Effort is counted in work, not by the clock, so that a plan does not depend on the machine.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>

namespace idealloc {

// One unit is about a nanosecond of one core.
using Work = std::uint64_t;
inline constexpr Work kUnlimitedWork = std::numeric_limits<Work>::max();

using Interrupt = std::function<bool()>;

// One task's account. It belongs to one thread.
class Meter {
 public:
  // `interrupt` must outlive the meter.
  Meter(Work allowance, const Interrupt& interrupt)
      : allowance_(allowance), interrupt_(interrupt) {}

  // Returns false once the task is interrupted, and must give up even in the middle of a pass.
  bool spend(Work work) {
    spent_ += work;
    if (spent_ >= next_check_) [[unlikely]] {
      next_check_ = spent_ + kCheckEvery;
      interrupted_ = interrupted_ || interrupt_();
    }
    return !interrupted_;
  }

  // A task starts nothing new once this is true.
  bool exhausted() const { return interrupted_ || spent_ >= allowance_; }
  bool is_endless() const { return allowance_ == kUnlimitedWork; }
  Work spent() const { return spent_; }
  Work left() const { return exhausted() ? 0 : allowance_ - spent_; }
  const Interrupt& interrupt() const { return interrupt_; }

 private:
  static constexpr Work kCheckEvery = 200'000;

  Work allowance_;
  const Interrupt& interrupt_;
  Work spent_ = 0;
  Work next_check_ = 0;
  bool interrupted_ = false;
};

// For work that must finish, such as the first plan.
inline Meter endless_meter() {
  static const Interrupt never = [] { return false; };
  return {kUnlimitedWork, never};
}

}  // namespace idealloc
