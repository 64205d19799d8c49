#include "commands/line/progress_line.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

namespace idealloc {
namespace {

using Clock = std::chrono::steady_clock;

constexpr const char* kEraseLine = "\r\033[K";
constexpr std::chrono::milliseconds kRefresh{100};

// A line that wraps cannot be erased.
std::string_view fitted(std::string_view text) {
  winsize window{};
  if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) != 0 || window.ws_col == 0) return text;
  return text.substr(0, window.ws_col - 1U);
}

}  // namespace

ProgressLine::ProgressLine() : on_terminal_(isatty(STDERR_FILENO) == 1) {}

ProgressLine::~ProgressLine() {
  if (written_ != Clock::time_point{}) std::fputs(kEraseLine, stderr);
}

void ProgressLine::show(std::string_view text) {
  if (!on_terminal_) return;
  const std::lock_guard lock(mutex_);
  written_ = Clock::now();
  std::fputs((kEraseLine + std::string(fitted(text))).c_str(), stderr);
}

void ProgressLine::update(std::string_view text) {
  if (const std::lock_guard lock(mutex_); Clock::now() - written_ < kRefresh) return;
  show(text);
}

}  // namespace idealloc
