// Searching the plan costs several times what an allocation does. So a thread whose calls are
// seldom foreseen leaves the plan alone for a while, and for longer each time.
#pragma once

#include <algorithm>
#include <cstdint>

namespace idealloc::replay {

class Backoff {
 public:
  // Counts the call.
  bool is_resting() {
    if (rest_ == 0) [[likely]]
      return false;
    --rest_;
    return true;
  }

  void earn() { ++credit_; }

  // `other_calls` are those since the last search that were too small for the plan.
  void spend_on_search(std::uint64_t other_calls) {
    credit_ += static_cast<std::int64_t>(other_calls);
    if (credit_ >= kMostCredit) pause_ = kLeastPause;
    credit_ = std::min(credit_, kMostCredit) - kSearchCost;
    if (credit_ >= 0) return;
    rest_ = pause_ = std::min(pause_ + pause_ / 4, kMostPause);
    credit_ = kCreditAfterRest;
  }

 private:
  static constexpr std::int64_t kSearchCost = 16;
  static constexpr std::int64_t kMostCredit = 1024 * kSearchCost;
  static constexpr std::int64_t kCreditAfterRest = 32 * kSearchCost;
  static constexpr std::uint32_t kLeastPause = 64;
  static constexpr std::uint32_t kMostPause = 8192;

  std::int64_t credit_ = kMostCredit / 2;
  std::uint32_t rest_ = 0;
  std::uint32_t pause_ = kLeastPause;
};

}  // namespace idealloc::replay
