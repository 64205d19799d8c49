// What idealloc-run does before and after the program: checking its plan, and reporting on the run.
#pragma once

#include <string>

#include "tracer/format/replay.h"
#include "tracer/format/replay_report.h"

namespace idealloc {

// Reads the whole file, a piece at a time. Throws Error unless it is an intact plan.
replay::Header check_plan(const std::string& path);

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
