#include "tracer/pages/page_scanner.h"

#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstring>

namespace idealloc::tracer {
namespace {

using trace::Area;

// The kernel's struct pm_scan_arg, which older headers lack.
struct ScanRequest {
  std::uint64_t size = sizeof(ScanRequest);
  std::uint64_t flags = 0;
  std::uint64_t start;
  std::uint64_t end;
  std::uint64_t walk_end = 0;
  std::uint64_t regions;  // Each is a start, an end and its categories.
  std::uint64_t most_regions;
  std::uint64_t most_pages = 0;
  std::uint64_t inverted;
  std::uint64_t required;
  std::uint64_t any_of = 0;
  std::uint64_t returned;
};
constexpr std::uint64_t kIsFile = 1 << 2;
constexpr std::uint64_t kIsPresent = 1 << 3;
constexpr std::uint64_t kIsZeroPage = 1 << 5;

// The bits of an entry of /proc/PID/pagemap.
constexpr std::uint64_t kEntryIsExclusive = std::uint64_t{1} << 56;
constexpr std::uint64_t kEntryIsFile = std::uint64_t{1} << 61;
constexpr std::uint64_t kEntryIsPresent = std::uint64_t{1} << 63;

// Reading takes about a millisecond for each GiB of addresses. A larger mapping than this is a
// reservation, and is left out.
constexpr std::uint64_t kLargestRead = std::uint64_t{256} << 30;
// A thread's stack lies just above a guard, which has one page unless the program asks for more.
constexpr std::uint64_t kLargestGuard = 64 << 10;

long read_at(int descriptor, void* into, std::size_t bytes, std::uint64_t position) {
  return syscall(SYS_pread64, descriptor, into, bytes, position);
}

// Consumes a word, and the one separator and any padding after it.
std::string_view take_word(std::string_view& text, char separator = ' ') {
  const std::string_view word(text.data(), std::min(text.find(separator), text.size()));
  text.remove_prefix(std::min(text.find_first_not_of(" \t", word.size() + 1), text.size()));
  return word;
}

std::uint64_t number_in(std::string_view word, int base = 10) {
  std::uint64_t number = 0;
  std::from_chars(word.data(), word.data() + word.size(), number, base);
  return number;
}

}  // namespace

std::optional<ProcessStatus> read_status(int descriptor) {
  std::array<char, 8192> buffer;
  const long count = read_at(descriptor, buffer.data(), buffer.size(), 0);
  std::optional<ProcessStatus> status;
  for (std::string_view rest(buffer.data(), std::max(count, 0L)); !rest.empty();) {
    std::string_view line = take_word(rest, '\n');
    const std::string_view name = take_word(line, ':');
    if (name == "RssAnon") status = {1024 * number_in(line), 0};
    if (status && name.starts_with("Seccomp")) status->seccomp += number_in(line);
  }
  return status;
}

int PageScanner::scan(int maps, int pagemap, trace::Observer observer, AddRecord add, void* context,
                      bool is_forked) {
  is_forked_ = is_forked;
  page_bytes_ = getpagesize();
  pagemap_ = pagemap;
  observer_ = observer;
  add_ = add;
  context_ = context;
  previous_ = {};
  open_run_ = {};
  encoded_up_to_ = run_bytes_ = 0;

  std::uint64_t position = 0;
  std::size_t held = 0;  // The start of a line, from the last read.
  for (long count = 0;
       (count = read_at(maps, lines_.data() + held, lines_.size() - held, position)) != 0;) {
    if (count < 0) return errno;
    position += count;
    std::string_view rest(lines_.data(), held + count);
    while (rest.find('\n') != std::string_view::npos) {
      if (const int error = scan_line(take_word(rest, '\n'))) return error;
    }
    if ((held = rest.size()) == lines_.size()) return ENAMETOOLONG;
    std::memmove(lines_.data(), rest.data(), held);
  }
  encode_run();
  hand_on_runs();
  return position == 0 ? ESRCH : 0;
}

// A line is "START-END PERMISSIONS OFFSET DEVICE INODE NAME".
int PageScanner::scan_line(std::string_view line) {
  Mapping mapping;
  mapping.start = number_in(take_word(line, '-'), 16);
  mapping.end = number_in(take_word(line), 16);
  const std::string_view permissions = take_word(line);
  take_word(line);
  take_word(line);
  mapping.is_file = take_word(line) != "0";
  mapping.is_accessible = !permissions.starts_with("---");
  const Mapping previous = previous_;
  previous_ = mapping;

  const bool is_code = mapping.is_file && permissions == "r-xp";
  if (!permissions.ends_with('p') || is_code || line.starts_with("[v")) return 0;
  const bool adjoins = previous.end == mapping.start;
  Area area = Area::Anonymous;
  if (line == "[heap]") {
    area = Area::Brk;
  } else if (line == "[stack]" || (adjoins && !mapping.is_file && !previous.is_accessible &&
                                   previous.end - previous.start <= kLargestGuard)) {
    area = Area::Stack;
  } else if (mapping.is_file || (adjoins && previous.is_file)) {
    area = Area::StaticData;
  }

  if (method_ == Method::Ioctl) {
    const int error = scan_by_ioctl(mapping, area);
    if (error == 0 || error == ESRCH) return error;
    method_ = Method::Read;
  }
  return scan_by_reading(mapping, area);
}

int PageScanner::scan_by_ioctl(const Mapping& mapping, Area area) {
  // Telling a file's pages from their private copies is the slowest part.
  const std::uint64_t unwanted = kIsZeroPage | (mapping.is_file ? kIsFile : 0);
  ScanRequest request{.start = mapping.start,
                      .end = mapping.end,
                      .regions = reinterpret_cast<std::uintptr_t>(regions_.data()),
                      .most_regions = regions_.size() / 3,
                      .inverted = unwanted,
                      .required = kIsPresent | unwanted,
                      .returned = kIsPresent};
  while (request.start < request.end) {
    const long count = syscall(SYS_ioctl, pagemap_, _IOWR('f', 16, ScanRequest), &request);
    if (count < 0) return errno;
    for (long at = 0; at < count; ++at) {
      const Run run{regions_[3 * at] / page_bytes_, regions_[3 * at + 1] / page_bytes_,
                    static_cast<unsigned>(area)};
      if (!is_forked_) {
        add_run(run);
      } else if (const int error = read_entries(run.first, run.end, area)) {
        return error;
      }
    }
    if (static_cast<std::uint64_t>(count) < request.most_regions) break;
    request.start = regions_[3 * count - 2];
  }
  return 0;
}

int PageScanner::scan_by_reading(const Mapping& mapping, Area area) {
  if (!mapping.is_accessible || mapping.end - mapping.start > kLargestRead) return 0;
  return read_entries(mapping.start / page_bytes_, mapping.end / page_bytes_, area);
}

int PageScanner::read_entries(std::uint64_t page, std::uint64_t end, Area area) {
  constexpr std::size_t kEntryBytes = sizeof(std::uint64_t);
  while (page < end) {
    const std::size_t wanted = std::min<std::uint64_t>(end - page, entries_.size());
    const long bytes = read_at(pagemap_, entries_.data(), wanted * kEntryBytes, page * kEntryBytes);
    if (bytes < long{kEntryBytes}) return bytes < 0 ? errno : ESRCH;
    for (std::size_t at = 0; at < bytes / kEntryBytes; ++at, ++page) {
      const std::uint64_t entry = entries_[at];
      if ((entry & (kEntryIsPresent | kEntryIsFile)) != kEntryIsPresent) continue;
      const unsigned doubt = (entry & kEntryIsExclusive) == 0 ? trace::kRunIsShared : 0;
      add_run({page, page + 1, static_cast<unsigned>(area) | doubt});
    }
  }
  return 0;
}

// Mappings may change during a scan, so that a page comes twice.
void PageScanner::add_run(Run run) {
  run.first = std::max(run.first, open_run_.end);
  if (run.first >= run.end) return;
  if (run.first == open_run_.end && run.flags == open_run_.flags) {
    open_run_.end = run.end;
  } else {
    encode_run();
    open_run_ = run;
  }
}

void PageScanner::encode_run() {
  if (open_run_.first == open_run_.end) return;
  if (run_bytes_ + Encoder::kMaxEventBytes > runs_.size()) hand_on_runs();
  Encoder run(runs_.data() + run_bytes_);
  run.number(open_run_.first - encoded_up_to_);
  run.number((open_run_.end - open_run_.first) << trace::kRunFlagBits | open_run_.flags);
  run_bytes_ += run.bytes().size();
  encoded_up_to_ = open_run_.end;
}

void PageScanner::hand_on_runs() {
  std::array<char, sizeof runs_ + Encoder::kMaxEventBytes> buffer;
  Encoder record(buffer.data());
  record.tag(trace::Tag::Pages);
  record.number(static_cast<std::uint64_t>(observer_));
  record.text({runs_.data(), run_bytes_});
  add_(context_, record.bytes());
  run_bytes_ = 0;
}

}  // namespace idealloc::tracer
