#include "tracer/replay/ceiling.h"

namespace idealloc::replay {
namespace {

std::size_t less(std::size_t a, std::size_t b) { return a - std::min(a, b); }

}  // namespace

// Idle pages under a sparse block were never resident, so dropping may free less than it seems to.
bool Ceiling::enforce(Pages& pages, const Occupancy& occupancy) {
  const std::size_t before = std::exchange(resident_, resident_bytes());
  const std::size_t fresh = std::exchange(unmeasured_, 0);
  if (resident_ == 0) {
    pages.drop_idle(std::max(fresh, kStep), occupancy);
    return false;
  }
  promised_ = std::max(less(promised_, less(resident_, before)), std::exchange(last_promise_, 0));
  for (;;) {
    const std::size_t needed = less(resident_, pages.idle_bytes());
    most_needed_ = std::max(most_needed_, needed);
    const std::size_t ceiling =
        std::max(most_needed_, needed + promised_) + allowed_beyond(most_needed_);
    const std::size_t excess = less(resident_ + promised_, ceiling);
    if (excess == 0) return needed + promised_ > most_needed_;
    const std::size_t dropped = pages.drop_idle(excess, occupancy);
    if (dropped > 0) resident_ = resident_bytes();
    if (dropped >= excess) continue;
    // The rest lies between live blocks, and so is needed after all.
    most_needed_ = std::max(most_needed_, resident_);
    return true;
  }
}

}  // namespace idealloc::replay
