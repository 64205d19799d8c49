#include "apps/commands/support/idle_watcher.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstddef>
#include <cstdlib>
#include <ctime>

#include "adapter/trace/trace_appender.h"
#include "adapter/trace/trace_reader.h"
#include "apps/commands/support/processes.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;
using std::chrono::microseconds;
using trace::Tag;

static_assert(CLOCKS_PER_SEC == 1'000'000);

constexpr microseconds kPollInterval{25'000};
// A process that is busy in bursts is scanned by the tracer. Unless its memory has changed, it is
// scanned from here only after so many polls without a call.
constexpr int kPollsUntilIdle = 8;

class ReadOnlyFile {
 public:
  explicit ReadOnlyFile(const fs::path& path)
      : descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {}
  ~ReadOnlyFile() { close(descriptor_); }
  ReadOnlyFile(const ReadOnlyFile&) = delete;
  ReadOnlyFile& operator=(const ReadOnlyFile&) = delete;
  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
};

// The standard library's steady clock is CLOCK_MONOTONIC.
std::int64_t microseconds_now() {
  return duration_cast<microseconds>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

fs::path tail_of(fs::path trace) { return trace += trace::kTailSuffix; }

fs::path proc_file(const TracedProcess& process, std::string_view name) {
  return fmt::format("/proc/{}/{}", process.pid, name);
}

// Nothing once the tracer has finished, and removed its tail file.
std::optional<std::uint64_t> count_events(const fs::path& trace) {
  const ReadOnlyFile tail(tail_of(trace));
  std::optional<std::uint64_t> sum;
  for (std::uint64_t lane = 0, written = 0;
       pread(tail.descriptor(), &written, sizeof written,
             static_cast<off_t>(trace::tail_bytes(lane) + offsetof(trace::Lane, written))) > 0;
       ++lane)
    sum = sum.value_or(0) + written;
  return sum;
}

bool are_alike(std::uint64_t bytes, std::uint64_t other) {
  return std::max(bytes, other) - std::min(bytes, other) <=
         std::max<std::uint64_t>(bytes / 200, 64 << 10);
}

// In another pid namespace, or after an exec, the trace's pid means another process.
bool has_mapped_its_tail(const fs::path& trace, const TracedProcess& process) try {
  return open_file(proc_file(process, "maps"))
             .rest()
             .find("/" + tail_of(trace.filename()).string() + "\n") != std::string::npos;
} catch (const Error&) {
  return false;
}

std::string record_of(Tag tag, std::initializer_list<std::uint64_t> fields) {
  std::array<char, tracer::Encoder::kMaxEventBytes> buffer{};
  tracer::Encoder record(buffer.data());
  record.tag(tag);
  for (const std::uint64_t field : fields) record.number(field);
  return std::string(record.bytes());
}

void add_mark(std::int64_t time, std::vector<std::string>& records) {
  if (time > 0) records.push_back(record_of(Tag::OutsideClock, {static_cast<std::uint64_t>(time)}));
}

}  // namespace

IdleWatcher::IdleWatcher(const fs::path& trace, std::uint64_t run_id)
    : folder_(fs::absolute(trace).parent_path()), run_id_(run_id) {}

microseconds IdleWatcher::poll() {
  // The processor's time, so that a wait for a core does not put off the next poll.
  const std::clock_t start = std::clock();
  find_new_processes();
  for (auto& [trace, watched] : watched_) {
    if (!watched.has_ended) look_at(trace, watched);
  }
  return std::max(kPollInterval, 20 * microseconds(std::clock() - start));
}

void IdleWatcher::find_new_processes() {
  std::error_code error;
  for (fs::directory_iterator entry(folder_, error), end; entry != end; entry.increment(error)) {
    if (entry->path().extension() != trace::kTailSuffix) continue;
    const fs::path trace = fs::path(entry->path()).replace_extension();
    if (watched_.contains(trace) || other_runs_.contains(trace)) continue;
    const auto process = fs::is_regular_file(trace, error) ? process_of(trace) : std::nullopt;
    if (process && process->run_id == run_id_ && process->start_time != 0) {
      watched_.emplace(trace, Watched{*process});
    } else {
      other_runs_.insert(trace);
    }
  }
}

void IdleWatcher::look_at(const fs::path& trace, Watched& watched) {
  const auto events = count_events(trace);
  watched.quiet_polls = events == watched.events ? watched.quiet_polls + 1 : 0;
  watched.events = events.value_or(0);
  watched.has_ended = !events || (watched.quiet_polls > 0 && !is_being_written(trace));
  if (watched.has_ended || watched.quiet_polls == 0) return;
  const std::int64_t time =
      microseconds_now() - static_cast<std::int64_t>(watched.process.start_time);
  const auto bytes = anonymous_bytes_of(static_cast<pid_t>(watched.process.pid));
  if (!bytes) return;
  const bool has_changed = watched.records.empty() || !are_alike(*bytes, watched.scanned_bytes);
  // A forked process's pages may cease to be shared, with no change in their number.
  const bool is_stale = watched.process.forked && time >= watched.next_scan + watched.next_scan / 4;
  if (!has_changed && !is_stale && watched.events == watched.scanned_events) {
    watched.holds_until = time;
  } else if (time >= watched.next_scan &&
             (has_changed || is_stale || watched.quiet_polls >= kPollsUntilIdle)) {
    scan(trace, watched, *bytes);
    // The longer a run is, the fewer scans a second it needs.
    watched.next_scan = time + time / (has_changed ? 500 : 20);
  }
}

void IdleWatcher::scan(const fs::path& trace, Watched& watched, std::uint64_t anonymous_bytes) {
  const TracedProcess& process = watched.process;
  const ReadOnlyFile maps(proc_file(process, "maps"));
  const ReadOnlyFile pagemap(proc_file(process, "pagemap"));
  if (pagemap.descriptor() < 0 || !has_mapped_its_tail(trace, process)) return;
  std::vector<std::string> records;
  add_mark(watched.holds_until, records);
  const auto add = [](void* list, std::string_view record) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(record);
  };
  const std::int64_t time = microseconds_now() - static_cast<std::int64_t>(process.start_time);
  const int error = scanner_.scan(maps.descriptor(), pagemap.descriptor(), trace::Observer::Outside,
                                  add, &records, process.forked);
  // The scan counts only if the process has neither woken up nor begun to end meanwhile.
  if (error != 0 || !anonymous_bytes_of(static_cast<pid_t>(process.pid)) ||
      count_events(trace) != watched.events)
    return;
  records.push_back(record_of(
      Tag::Scan, {static_cast<std::uint64_t>(trace::Observer::Outside), anonymous_bytes}));
  add_mark(time, records);
  watched.records.insert(watched.records.end(), records.begin(), records.end());
  watched.scanned_events = watched.events;
  watched.scanned_bytes = anonymous_bytes;
  watched.holds_until = 0;
}

void IdleWatcher::append_to_traces() {
  for (auto& [trace, watched] : watched_) {
    add_mark(std::exchange(watched.holds_until, 0), watched.records);
    if (!watched.records.empty() && !is_being_written(trace))
      append_to_trace(trace, watched.process.trace_id, watched.records);
  }
}

}  // namespace idealloc
