#include "planner/command/terminal.h"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>

#include "core/text.h"

namespace idealloc {
namespace {

constexpr const char* kEraseLine = "\r\033[K";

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

ProgressLine::ProgressLine() : on_terminal_(isatty(STDERR_FILENO) == 1) {}

ProgressLine::~ProgressLine() {
  if (shown_) std::fputs(kEraseLine, stderr);
}

void ProgressLine::show(const Progress& progress) {
  if (!on_terminal_) return;
  shown_ = true;
  const Bytes gap = progress.makespan - progress.lower_bound;
  const std::string line =
      fmt::format("{}best makespan {} B, gap {} ({}); Ctrl-C takes it", kEraseLine,
                  grouped(progress.makespan), binary_size(gap), percent(gap, progress.lower_bound));
  std::fputs(line.c_str(), stderr);
}

}  // namespace idealloc
