// Reads from /proc which pages of a process's anonymous memory are resident. It needs no privilege
// and no memory but its own, so it serves both within a traced program and in idealloc-trace.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "tracer/format/encoder.h"

namespace idealloc::tracer {

// What /proc/PID/status says.
struct ProcessStatus {
  std::uint64_t anonymous_bytes;  // RssAnon.
  std::uint64_t seccomp;          // It grows with each filter that the process installs.
};

// Nothing if the process has ended, or the file cannot be read.
std::optional<ProcessStatus> read_status(int descriptor);

class PageScanner {
 public:
  enum class Method : std::uint8_t {
    Ioctl,  // PAGEMAP_SCAN, of Linux 6.7. It skips holes. Where it is refused, Read takes over.
    Read,   // Eight bytes for each page of a mapping, resident or not.
  };
  using AddRecord = void (*)(void* context, std::string_view record);

  constexpr explicit PageScanner(Method method = Method::Ioctl) : method_(method) {}

  // Takes descriptors of /proc/PID/maps and pagemap, and hands on Pages records, which a Scan
  // record of the caller's must follow. Returns 0 or an errno value. With `is_forked`, it also
  // tells which pages are shared, which is slower.
  int scan(int maps, int pagemap, trace::Observer observer, AddRecord add, void* context,
           bool is_forked = false);

 private:
  struct Mapping {
    std::uint64_t start = 0;
    std::uint64_t end = 0;
    bool is_accessible = false;
    bool is_file = false;
  };
  struct Run {
    std::uint64_t first = 0;
    std::uint64_t end = 0;
    unsigned flags = 0;
  };

  int scan_line(std::string_view line);
  int scan_by_ioctl(const Mapping& mapping, trace::Area area);
  int scan_by_reading(const Mapping& mapping, trace::Area area);
  int read_entries(std::uint64_t page, std::uint64_t end, trace::Area area);
  void add_run(Run run);
  void encode_run();
  void hand_on_runs();

  Method method_;
  std::uint64_t page_bytes_ = 0;
  int pagemap_ = 0;
  bool is_forked_ = false;
  trace::Observer observer_{};
  AddRecord add_ = nullptr;
  void* context_ = nullptr;
  Mapping previous_;
  Run open_run_;  // It may still grow.
  std::uint64_t encoded_up_to_ = 0;
  std::size_t run_bytes_ = 0;
  std::array<char, 2048> runs_{};
  std::array<char, 8192> lines_{};
  std::array<std::uint64_t, 768> regions_{};
  std::array<std::uint64_t, 1024> entries_{};
};

}  // namespace idealloc::tracer
