// Keeps the arena's idle pages from raising the process's peak.
//
// What the process *needs* is its resident memory less those pages. Idle pages may stay while the
// whole is no more than a little above the most that it has ever needed. So a loop keeps them all,
// and memory that grows elsewhere pushes them out.
#pragma once

#include <utility>

#include "tracer/replay/pages.h"

namespace idealloc::replay {

// One thread at a time may use it.
class Ceiling {
 public:
  // Growth below this is not worth asking the system about.
  static constexpr std::size_t kStep = 512 << 10;

  // The process grows by `growth`, of which the program has yet to touch `promised`. Returns
  // whether that takes it beyond its greatest need.
  bool expect(std::size_t growth, std::size_t promised, Pages& pages, const Occupancy& occupancy) {
    promised_ += promised;
    last_promise_ = promised;
    unmeasured_ += growth;
    return unmeasured_ >= kStep && enforce(pages, occupancy);
  }

  // A large block is about to be freed, so what was promised has been used, and need is at a peak.
  void note_peak(const Pages& pages) {
    last_promise_ = 0;
    if (std::exchange(promised_, 0) == 0) return;
    resident_ = resident_bytes();
    most_needed_ = std::max(most_needed_, resident_ - std::min(resident_, pages.idle_bytes()));
  }

  // Measures, and drops what is too much. Returns as expect() does.
  bool enforce(Pages& pages, const Occupancy& occupancy);

 private:
  std::size_t most_needed_ = 0;
  std::size_t resident_ = 0;  // When last measured.
  std::size_t promised_ = 0;  // Handed out since then or before, and not seen to be resident.
  std::size_t last_promise_ = 0;
  std::size_t unmeasured_ = 0;  // The growth since then.
};

}  // namespace idealloc::replay
