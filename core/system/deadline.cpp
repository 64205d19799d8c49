#include "core/system/deadline.h"

#include <algorithm>
#include <cassert>
#include <chrono>

namespace idealloc {

double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Deadline::Deadline(std::optional<double> seconds, std::function<bool()> cancelled, Clock clock)
    : clock_(std::move(clock)), cancelled_(std::move(cancelled)) {
  if (seconds) end_ = start_ + *seconds;
}

Deadline Deadline::share(double share, double reserve) const {
  assert(share >= 0 && share <= 1);
  Deadline part = *this;
  if (end_) {
    const double now = clock_();
    part.end_ = now + share * std::max(*end_ - reserve - now, 0.0);
  }
  return part;
}

}  // namespace idealloc
