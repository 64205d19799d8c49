#include "adapter/trace/run_traces.h"

#include <fmt/format.h>

#include "adapter/trace/trace_reader.h"
#include "core/jobs/sweep.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kListed = 8;
// A shell or make stays far below this.
constexpr std::uint64_t kMostCallsOfWrapper = 1'000'000;
// Reading more than this would hold up the command, so a larger file is judged by its size.
constexpr std::uintmax_t kQuickToRead = 256 << 10;

void warn_of_larger(const fs::path& path, const std::vector<TraceFile>& others, Table& table) {
  if (table.trace->calls > kMostCallsOfWrapper) return;
  std::error_code error;
  const TraceFile* larger = nullptr;
  if (others[0].bytes > std::max(kQuickToRead, 2 * fs::file_size(path, error))) {
    larger = others.data();
  } else {
    Bytes highest = find_peak(table.jobs()).load;
    for (const TraceFile& other : others) {
      const Bytes load = other.bytes <= kQuickToRead ? other.max_load().value_or(0) : 0;
      if (load > highest) larger = &other;
      highest = std::max(highest, load);
    }
  }
  if (larger == nullptr) return;
  table.notes.push_back(fmt::format(
      "{}: warning: this is the trace of {}, which may be only a wrapper. {} is larger", table.name,
      in_quotes(table.trace->process.command), printable(larger->path.string())));
}

}  // namespace

std::string TraceFile::text() const {
  return fmt::format("{}  pid {}, parent {}: {}", printable(path.filename().string()), process.pid,
                     process.parent, in_quotes(process.command));
}

std::optional<Bytes> TraceFile::max_load() const try {
  return find_peak(read_trace(open_file(path), {}, path).jobs()).load;
} catch (const Error&) {
  return {};
}

std::vector<TraceFile> traces_of_run(const fs::path& path, std::uint64_t run_id) {
  std::vector<TraceFile> traces;
  std::error_code error;
  for (const auto& entry :
       fs::directory_iterator(path.has_parent_path() ? path.parent_path() : ".", error)) {
    const bool alike = !path.has_extension() || entry.path().extension() == path.extension();
    if (!alike || !entry.is_regular_file(error)) continue;
    const auto process = process_of(entry.path());
    if (process && process->run_id == run_id)
      traces.push_back(
          {path.parent_path() / entry.path().filename(), entry.file_size(error), *process});
  }
  std::ranges::sort(traces, [](const TraceFile& one, const TraceFile& other) {
    return std::tie(other.bytes, one.path) < std::tie(one.bytes, other.path);
  });
  return traces;
}

void note_other_traces(const fs::path& path, Table& table) {
  const TracedProcess& process = table.trace->process;
  std::error_code error;
  if (process.run_id == 0 || !fs::is_regular_file(path, error)) return;
  std::vector<TraceFile> others = traces_of_run(path, process.run_id);
  std::erase_if(others,
                [&](const TraceFile& other) { return other.process.trace_id == process.trace_id; });
  if (others.empty()) return;
  table.notes.push_back(fmt::format("{}: note: the same run left {} beside it{}", table.name,
                                    counted(others.size(), "other trace"),
                                    others.size() > kListed ? "; the largest:" : ":"));
  others.resize(std::min(others.size(), kListed));
  for (const TraceFile& other : others) table.notes.push_back("  " + other.text());
  table.notes.push_back("  To add them up: idealloc-analyze --whole-run " +
                        shell_word(path.string()));
  warn_of_larger(path, others, table);
}

}  // namespace idealloc
