// What idealloc-run says at the end.
#pragma once

#include <string>

#include "replay/format/format.h"
#include "replay/format/report.h"

namespace idealloc {

// Of the process that the plan served best, among those with the traced program's name if any ran.
class RunOutcome {
 public:
  RunOutcome(const replay::Header& plan, const replay::Reports& reports);

  // One line.
  // `obstacle` says why the program cannot take a plan, if that is known.
  std::string text(const std::string& obstacle) const;
  // Its keys are public.
  std::string json() const;

 private:
  std::string describe_difference() const;
  std::string cause() const;

  replay::Header plan_;
  replay::Report report_{};
  replay::Tally missed_{};
  bool has_traced_name_ = false;
  bool is_unknown_;  // The traced program may have run where it cannot report.
};

}  // namespace idealloc
