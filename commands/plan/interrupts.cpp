#include "commands/plan/interrupts.h"

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>

namespace idealloc {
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
