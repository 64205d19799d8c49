// The files that idealloc-analyze writes: reports, pictures and profiles.
#pragma once

#include "adapter/streams/output.h"
#include "analyzer/profiles/comparison.h"
#include "apps/commands/support/command.h"

namespace idealloc {

// They are opened before any work is done, so that a bad name fails at once.
class Drawings {
 public:
  static FlagGroup flags();

  explicit Drawings(const Arguments& arguments);

  bool takes_standard_output() const { return takes_standard_output_; }
  bool has_pprof() const { return pprof_.has_value(); }

  // The last two may be null.
  void write(const Analysis& analysis, const WholeRun* run, const Comparison* comparison);

 private:
  void write_profiles(const Analysis& analysis, const WholeRun* run);

  std::optional<Weight> weight_;  // For --folded. Without it, the stacks are a moment's,
  std::optional<Part> part_;      // and weigh this part, or else the total.
  std::optional<Output> html_;
  std::optional<Output> svg_;
  std::optional<Output> folded_;
  std::optional<Output> pprof_;
  bool takes_standard_output_ = false;
};

}  // namespace idealloc
