// The user at the keyboard, while a plan is being made.
#pragma once

#include "idealloc/plan.h"

namespace idealloc {

// From now on, the first SIGINT or SIGTERM only asks the planner to stop. A second ends the
// process.
void catch_interrupts();
bool was_interrupted();

// One line on standard error, if that is a terminal, rewritten as plans improve and erased at the
// end.
class ProgressLine {
 public:
  ProgressLine();
  ~ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  void show(const Progress& progress);

 private:
  bool on_terminal_;
  bool shown_ = false;
};

}  // namespace idealloc
