// Measures a trial's memory and time, and keeps the clock that its allocator sees.
#pragma once

#include <cstdint>

#include "tracer/format/trial.h"

namespace idealloc::trial {

class Gauge {
 public:
  explicit Gauge(Report& report);

  // The memory is as it has been since the last place. The allocator's clock then jumps ahead.
  void sample(std::uint64_t place, std::int64_t other);
  // An allocator that copies has had both blocks for a moment.
  void after_moving_realloc();

  // The CPU time of this thread between these two counts as the allocator's.
  void start_timing();
  void stop_timing();

  // `threads` are the trial's own that have not ended.
  void finish(std::int64_t threads);

 private:
  struct Pages {
    std::int64_t anonymous;
    std::int64_t shared;
  };

  Pages resident_bytes() const;
  std::int64_t status_field(const char* name) const;
  void note(std::int64_t anonymous, std::uint64_t place);

  Report& report_;
  int statm_;
  int status_;
  std::uint64_t place_ = 0;
  std::int64_t other_ = 0;
  std::int64_t most_anonymous_ = 0;
};

}  // namespace idealloc::trial
