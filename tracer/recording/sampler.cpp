#include "tracer/recording/sampler.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <bit>
#include <cstring>

#include "tracer/pages/page_scanner.h"
#include "tracer/recording/recorder.h"
#include "tracer/system/system.h"
#include "tracer/system/text.h"

namespace idealloc::tracer {
namespace {

using trace::Tag;
using Verdict = SamplingPolicy::Verdict;

// A file of /proc/self. It stays open at a high number, just below the trace's, so that the host's
// threads never meet it, and so that it outlasts a change of user or of root.
class ProcFile {
 public:
  constexpr explicit ProcFile(const char* path) : path_(path) {}

  // -1, with errno set, if it cannot be opened.
  int open() {
    if (identity_.is_at(descriptor_)) return descriptor_;
    const int low = open_file(path_, O_RDONLY);
    identity_ = FileIdentity::of(low);
    if (low < 0) return low;
    descriptor_ = static_cast<int>(syscall(SYS_fcntl, low, F_DUPFD_CLOEXEC, kFirstParked));
    is_parked_ = descriptor_ >= 0;
    if (!is_parked_) return descriptor_ = low;
    close_file(low);
    return descriptor_;
  }

  void close() {
    if (identity_.is_at(descriptor_)) close_file(descriptor_);
    identity_ = {};
  }

  void close_unless_parked() {
    if (!is_parked_) close();
  }

 private:
  static constexpr int kFirstParked = 1020;

  const char* path_;
  FileIdentity identity_;
  int descriptor_ = -1;
  bool is_parked_ = false;
};

// All of this is used exclusively.
struct Sampling {
  std::uint64_t trace_id = 0;
  SamplingPolicy policy;
  std::int64_t last_poll = 0;
  std::uint32_t scans = 0;
  std::uint32_t valid_scan = 0;  // 0 if the last one failed.
  bool has_told_failure = false;
};
constinit Sampling sampling;
constinit PageScanner scanner;
constinit ProcFile status_file("/proc/self/status");
constinit ProcFile maps_file("/proc/self/maps");
constinit ProcFile pagemap_file("/proc/self/pagemap");
constinit std::optional<std::uint64_t> seccomp_at_start;  // A forked child keeps its parent's.

// Ticks always poll. Other occasions spend from this allowance, which grows by one for each such
// interval. Those that may be peaks can have all of it.
constexpr std::int64_t kPollInterval = 3000;
constexpr int kMostPolls = 128;
constexpr int kPollsKeptForPeaks = 48;
std::atomic<int> polls_left;

std::int64_t time_in_trace() { return monotonic_microseconds() - start_of_trace(); }

void note_failure(std::string_view cause) {
  std::array<char, sizeof(Text) + Encoder::kMaxEventBytes> buffer;
  Encoder record(buffer.data());
  record.tag(Tag::NoPages);
  record.text(cause);
  add_note(record.bytes());
  sampling.has_told_failure = true;
}

// Returns the scan's id, or 0.
std::uint32_t scan_pages(const ProcessStatus& status) {
  const int maps = maps_file.open();
  const int pagemap = maps < 0 ? maps : pagemap_file.open();
  const auto add = [](void*, std::string_view record) { add_note(record); };
  const int error =
      pagemap < 0 ? errno
                  : scanner.scan(maps, pagemap, trace::Observer::Tracer, add, nullptr, is_forked());
  maps_file.close_unless_parked();
  pagemap_file.close_unless_parked();
  if (error != 0) {
    if (pagemap >= 0 || !sampling.has_told_failure)
      note_failure(join("/proc/self/pagemap: ", strerrordesc_np(error)).view());
    return 0;
  }
  std::array<char, Encoder::kMaxEventBytes> buffer;
  Encoder record(buffer.data());
  record.tag(Tag::Scan);
  record.number(static_cast<std::uint64_t>(trace::Observer::Tracer));
  record.number(status.anonymous_bytes);
  add_note(record.bytes());
  return ++sampling.scans;
}

// Returns the id of a scan that shows the pages as they are now, or 0.
std::uint32_t poll_and_scan(Occasion occasion, std::int64_t time) {
  const std::optional<ProcessStatus> status = read_status(status_file.open());
  status_file.close_unless_parked();
  if (status && !seccomp_at_start) seccomp_at_start = status->seccomp;
  // A filter of the program's own may kill it for a system call that it did not foresee.
  if (!status || status->seccomp != seccomp_at_start) {
    if (!sampling.has_told_failure)
      note_failure(status ? "the program has installed a seccomp filter"
                          : "/proc/self/status does not tell the resident memory");
    return 0;
  }
  rusage usage{};
  syscall(SYS_getrusage, RUSAGE_SELF, &usage);
  const Poll poll{time, static_cast<std::int64_t>(status->anonymous_bytes),
                  (usage.ru_minflt + usage.ru_majflt) * getpagesize()};
  const Verdict verdict = sampling.policy.decide(occasion, poll);
  if (verdict == Verdict::Scan) {
    const std::int64_t used = microseconds_of(CLOCK_THREAD_CPUTIME_ID);
    sampling.valid_scan = scan_pages(*status);
    sampling.policy.note_scan(time_in_trace(), microseconds_of(CLOCK_THREAD_CPUTIME_ID) - used);
    detail::least_release = sampling.policy.least_release();
  }
  return verdict == Verdict::Skip ? 0 : sampling.valid_scan;
}

// In a forked child, the open files are still the parent's.
void start_sampling(std::uint64_t trace_id) {
  sampling = {
      .trace_id = trace_id, .policy = SamplingPolicy(is_forked()), .last_poll = -kPollInterval};
  polls_left = kMostPolls;
  for (ProcFile* file : {&status_file, &maps_file, &pagemap_file}) file->close();
  // A server may give up its privileges before its first scan is due.
  for (ProcFile* file : {&status_file, &maps_file, &pagemap_file}) {
    file->open();
    file->close_unless_parked();
  }
}

bool may_poll(Occasion occasion) {
  if (occasion == Occasion::Tick) {
    const std::int64_t tick = detail::coarse_time();
    return detail::last_tick.exchange(tick) != tick;
  }
  if (occasion == Occasion::End) return true;
  const int least = occasion == Occasion::ManyCalls ? kPollsKeptForPeaks : 0;
  if (polls_left.load(std::memory_order_relaxed) <= least) return false;
  --polls_left;
  return true;
}

}  // namespace

void restart_sampling() { detail::last_tick = 0; }

void sample(Occasion occasion) {
  const std::uint64_t trace_id = active_trace();
  if (!may_poll(occasion) || trace_id == 0 || has_finished()) return;
  std::int64_t time = 0;
  std::uint32_t scan = 0;
  exclusively([&] {
    if (sampling.trace_id != trace_id) start_sampling(trace_id);
    time = time_in_trace();
    if (occasion == Occasion::Tick) {
      const std::int64_t intervals = (time - sampling.last_poll) / kPollInterval;
      if (intervals == 0) return;
      sampling.last_poll = time;
      polls_left = static_cast<int>(std::min<std::int64_t>(polls_left + intervals, kMostPolls));
    }
    scan = poll_and_scan(occasion, time);
  });
  if (scan == 0 && occasion != Occasion::Tick && occasion != Occasion::End) return;
  record(is_in_realloc ? Tag::ClockInRealloc : Tag::Clock, reinterpret_cast<const void*>(time), 0,
         0, scan, 0);
}

// Of two blocks that want one entry, the larger keeps it.
void detail::note_large_block(const void* block, std::size_t size) {
  const std::uint64_t width = std::bit_width(size);
  const std::uint64_t address = reinterpret_cast<std::uintptr_t>(block) << 8 >> 8;
  std::atomic<std::uint64_t>& entry = entry_for(block);
  if (entry.load(std::memory_order_relaxed) >> kAddressBits <= width)
    entry.store(width << kAddressBits | address, std::memory_order_relaxed);
}

void detail::before_large_free(const void* block) {
  const std::uint64_t width = entry_for(block).exchange(0) >> kAddressBits;
  before_release(std::size_t{1} << width);
}

void detail::before_many_frees() {
  if (recent_calls.allocated_bytes < least_release.load(std::memory_order_relaxed)) return;
  recent_calls.allocated_bytes = 0;
  sample(Occasion::Release);
}

}  // namespace idealloc::tracer
