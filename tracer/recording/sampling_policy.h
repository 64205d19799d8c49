// When the tracer scans the process's pages.
//
// It first *polls*: it asks the kernel for two counters, which takes about ten microseconds. While
// those stay as they were, the last scan still holds. A scan takes from a tenth of a millisecond to
// 30 ms for each GiB, so scans get half a percent of the time. Only a new peak and the end are
// scanned at any cost.
#pragma once

#include <algorithm>
#include <cstdint>

namespace idealloc::tracer {

enum class Occasion : std::uint8_t {
  Tick,       // The coarse clock has moved on since the last call.
  ManyCalls,  // It has not, but the program has come far.
  Release,    // Memory is about to be freed, so this may be a peak.
  Trimmed,    // malloc_trim has returned.
  End,        // Of the process image.
};

struct Poll {
  std::int64_t time = 0;  // In microseconds since the trace began.
  std::int64_t resident_bytes = 0;
  std::int64_t faulted_bytes = 0;  // A page for each fault so far.
};

class SamplingPolicy {
 public:
  enum class Verdict : std::uint8_t { Unchanged, Scan, Skip };

  constexpr SamplingPolicy() = default;
  explicit SamplingPolicy(bool is_forked) : is_forked_(is_forked) {}

  Verdict decide(Occasion occasion, const Poll& now) {
    const Poll before = polled_;
    polled_ = now;
    credit_ = std::min(credit_ + (now.time - before.time) / 200, kMostCredit);
    if (!has_scanned_) return Verdict::Scan;
    // When the parent writes to a page that they share, the child's counters do not show it.
    const bool is_stale = is_forked_ && credit_ > 0 &&
                          now.time - scanned_.time > std::max(now.time / 4, kShortestPause);
    is_charged_ = true;
    // At the end, one page counts as a change, since no later scan can show it.
    const bool still_holds =
        is_unchanged(scanned_, now) &&
        (occasion != Occasion::End || now.faulted_bytes == scanned_.faulted_bytes);
    if (still_holds) return is_stale ? Verdict::Scan : Verdict::Unchanged;

    // Each of these scans is at a higher peak than the last, so together they cost a fixed multiple
    // of the highest one.
    const bool has_settled = is_unchanged(before, now);
    const bool has_paused = now.time - before.time > std::max(kShortestPause, 20 * cost_);
    const std::int64_t step = occasion == Occasion::Release || has_settled ? 32 : 4;
    is_charged_ = false;
    if (occasion == Occasion::End || has_paused ||
        now.resident_bytes > highest_ + std::max(highest_ / step, kLeastChange))
      return Verdict::Scan;

    // A state that is likely to last may borrow time.
    is_charged_ = true;
    if (occasion == Occasion::Trimmed || has_settled)
      return credit_ > -kMostCredit ? Verdict::Scan : Verdict::Skip;

    // The longer a run is, the fewer scans a second it needs.
    const bool has_moved = distance(scanned_, now) > std::max(highest_ / 20, 4 * kLeastChange);
    const std::int64_t spacing = now.time / (has_moved ? 200 : 20);
    return credit_ > 0 && now.time - scanned_.time >= spacing ? Verdict::Scan : Verdict::Skip;
  }

  // The scan that the last poll called for has ended at `time`. Its cost is in microseconds of the
  // processor's time: on a busy machine, a wait for a core must not hold back the next scans.
  void note_scan(std::int64_t time, std::int64_t cost) {
    has_scanned_ = true;
    scanned_ = polled_;
    polled_.time = time;
    highest_ = std::max(highest_, scanned_.resident_bytes);
    cost_ = cost;
    if (is_charged_) credit_ -= cost;
  }

  // Freeing less than this cannot hide a peak that matters.
  std::int64_t least_release() const { return std::max(highest_ / 64, kLeastChange); }

  static constexpr std::int64_t kLeastChange = 64 << 10;

 private:
  static constexpr std::int64_t kMostCredit = 10'000;  // In microseconds, as is the next.
  static constexpr std::int64_t kShortestPause =
      25'000;  // The coarse clock ticks every 1 to 10 ms.

  static std::int64_t distance(const Poll& from, const Poll& to) {
    return std::max(to.resident_bytes - from.resident_bytes,
                    from.resident_bytes - to.resident_bytes);
  }

  // One page may go and another come, which only the faults show.
  static bool is_unchanged(const Poll& from, const Poll& to) {
    return std::max(distance(from, to), to.faulted_bytes - from.faulted_bytes) <=
           std::max(to.resident_bytes / 200, kLeastChange);
  }

  Poll polled_;
  Poll scanned_;
  bool is_forked_ = false;
  bool has_scanned_ = false;
  bool is_charged_ = false;
  std::int64_t highest_ = 0;  // Of the scans.
  std::int64_t cost_ = 0;     // Of the last scan.
  std::int64_t credit_ = kMostCredit / 2;
};

}  // namespace idealloc::tracer
