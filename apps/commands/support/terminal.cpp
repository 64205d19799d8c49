#include "apps/commands/support/terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <ctime>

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

namespace {

std::atomic<std::int64_t> interrupted_at = 0;  // In milliseconds.

// `timeout` and shells signal both the process and its group, which is one request, not two.
void on_signal(int number) {
  constexpr std::int64_t kEchoMilliseconds = 200;
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  const std::int64_t now = time.tv_sec * 1000 + time.tv_nsec / 1'000'000;
  std::int64_t first = 0;
  if (interrupted_at.compare_exchange_strong(first, now) || now - first < kEchoMilliseconds) return;
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

void catch_interrupts() {
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, on_signal);
}

bool was_interrupted() { return interrupted_at != 0; }

}  // namespace idealloc
