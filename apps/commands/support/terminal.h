// The user at a terminal while a command works: a line of progress, and Ctrl-C.
#pragma once

#include <chrono>
#include <mutex>
#include <string>

namespace idealloc {

// One line on standard error, if that is a terminal: rewritten as work goes on, and erased at the
// end. Any thread may write it.
class ProgressLine {
 public:
  ProgressLine();
  ~ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  void show(std::string_view text);
  // For counts that change all the time: does nothing if the line was only just written.
  void update(std::string_view text);

 private:
  bool on_terminal_;
  std::mutex mutex_;
  std::chrono::steady_clock::time_point written_{};  // Zero until the line is shown.
};

// The user at the keyboard, while a plan is being made.

// From now on, the first SIGINT or SIGTERM only asks the planner to stop. A second ends the
// process.
void catch_interrupts();
bool was_interrupted();

}  // namespace idealloc
