#include "tracer/trial/gauge.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <ctime>

namespace idealloc::trial {
namespace {

// Far from 0, which allocators take for "never".
constexpr std::int64_t kStartOfClock = 1'000'000'000;
std::atomic<std::int64_t> microseconds_into_run;

std::int64_t thread_nanoseconds() {
  timespec time{};
  syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

}  // namespace

Gauge::Gauge(Report& report)
    : report_(report),
      statm_(open("/proc/self/statm", O_RDONLY)),
      status_(open("/proc/self/status", O_RDONLY)) {
  report.bytes_at_start = resident_bytes().anonymous;
}

// The file has the pages that are mapped, resident, and shared.
Gauge::Pages Gauge::resident_bytes() const {
  std::array<char, 128> text{};
  if (pread(statm_, text.data(), text.size() - 1, 0) <= 0) std::abort();
  char* next = std::strchr(text.data(), ' ');
  const std::int64_t resident = std::strtol(next, &next, 10) * getpagesize();
  const std::int64_t shared = std::strtol(next, nullptr, 10) * getpagesize();
  return {resident - shared, shared};
}

std::int64_t Gauge::status_field(const char* name) const {
  std::array<char, 4096> text{};
  const char* line = pread(status_, text.data(), text.size() - 1, 0) > 0
                         ? std::strstr(text.data(), name)
                         : nullptr;
  return line != nullptr ? std::strtol(line + std::strlen(name), nullptr, 10) : 0;
}

void Gauge::note(std::int64_t anonymous, std::uint64_t place) {
  const std::int64_t bytes = anonymous + other_;
  const std::uint64_t length = report_.setup.length + 1;
  most_anonymous_ = std::max(most_anonymous_, anonymous);
  report_.peak = std::max(report_.peak, bytes);
  report_.mean += static_cast<double>(bytes) * static_cast<double>(place - place_) /
                  static_cast<double>(length);
  for (std::uint64_t at = place_ * kCurvePoints / length; at <= place * kCurvePoints / length; ++at)
    report_.curve[at] = std::max(report_.curve[at], bytes);
  place_ = place;
}

void Gauge::sample(std::uint64_t place, std::int64_t other) {
  other_ = other;
  note(resident_bytes().anonymous, place);
  if (report_.setup.has_clock) microseconds_into_run = static_cast<std::int64_t>(place);
}

void Gauge::after_moving_realloc() {
  const std::int64_t highest = 1024 * status_field("VmHWM:") - resident_bytes().shared;
  if (highest > most_anonymous_) note(highest, place_);
}

void Gauge::start_timing() { report_.nanoseconds -= thread_nanoseconds(); }
void Gauge::stop_timing() { report_.nanoseconds += thread_nanoseconds(); }

// A thread that has just been joined may still be counted for a moment.
void Gauge::finish(std::int64_t threads) {
  if (status_field("Threads:") > threads) usleep(10'000);
  report_.has_background_threads = status_field("Threads:") > threads;
}

}  // namespace idealloc::trial

// jemalloc and mimalloc return pages by this clock. It shows the traced run's time, so that a trial
// need not wait out the run.
extern "C" [[gnu::visibility("default")]] int clock_gettime(clockid_t /*clock*/,
                                                            timespec* time) noexcept {
  const std::int64_t now = idealloc::trial::microseconds_into_run;
  *time = {idealloc::trial::kStartOfClock + now / 1'000'000, now % 1'000'000 * 1000};
  return 0;
}
