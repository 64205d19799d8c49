#include "apps/commands/support/collect_traces.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstring>

#include "adapter/trace/run_traces.h"
#include "adapter/trace/trace_reader.h"
#include "apps/commands/support/command.h"
#include "core/text/text.h"
#include "tracer/format/trace.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kListed = 20;

struct Weighed {
  TraceFile file;
  std::optional<Bytes> max_load;
};

fs::path with_suffix(fs::path path, std::string_view suffix) { return path += suffix; }

bool may_be_replaced(const fs::path& path) {
  if (!fs::is_regular_file(path)) return true;
  Input input = open_file(fs::absolute(path));
  return input.peek(1).empty() || is_trace(input);
}

void move_with_tail(const fs::path& from, const fs::path& to) {
  fs::rename(from, to);
  std::error_code no_tail;
  fs::remove(with_suffix(to, trace::kTailSuffix), no_tail);
  fs::rename(with_suffix(from, trace::kTailSuffix), with_suffix(to, trace::kTailSuffix), no_tail);
}

// A process that lives on may open its trace again by name, so that name stays too.
void put_at(const fs::path& path, const TraceFile& file) {
  prepare_trace_path(path);
  if (!is_being_written(file.path)) return move_with_tail(file.path, path);
  fs::create_hard_link(file.path, path);
  print_note(fmt::format("idealloc-trace: pid {} is still running, and its trace grows",
                         file.process.pid));
}

std::string line_for(const Weighed& trace) {
  return fmt::format("  {:>11}  {}", trace.max_load ? binary_size(*trace.max_load) : "damaged",
                     trace.file.text());
}

}  // namespace

void prepare_trace_path(const fs::path& path) {
  const auto refuse = [&](std::string_view cause) {
    throw Error(fmt::format("{}: cannot write it: {}", printable(path.string()), cause));
  };
  if (!path.has_filename()) refuse("it is not a file's name");
  const fs::path whole = fs::absolute(path);
  if (whole.string().find(trace::kPid) != std::string::npos)
    refuse("the tracer takes %p for a pid");
  if (access((whole.parent_path() / "").c_str(), W_OK | X_OK) != 0) refuse(std::strerror(errno));
  const fs::file_status status = fs::symlink_status(path);
  if (!fs::exists(status)) return;
  if (!fs::is_regular_file(status)) refuse("not a regular file");
  if (is_being_written(path)) refuse("a running program is writing it. Name another with -o");
  const fs::path old = with_suffix(path, trace::kOldSuffix);
  if (!may_be_replaced(path)) refuse("it exists, and is no trace. Name another with -o");
  if (!may_be_replaced(old))
    refuse("keeping it would replace " + printable(old.string()) + ", which is no trace");
  move_with_tail(path, old);
}

void collect_traces(const fs::path& path, std::uint64_t run_id) {
  const std::vector<TraceFile> files = traces_of_run(path, run_id);
  if (files.empty()) return print_note("idealloc-trace: no process was traced");
  std::vector<Weighed> traces;
  for (const TraceFile& file : files)
    traces.push_back({file, files.size() > 1 ? file.max_load() : std::nullopt});
  std::ranges::stable_sort(traces, std::greater{}, &Weighed::max_load);

  TraceFile& chosen = traces[0].file;
  put_at(path, chosen);
  chosen.path = path;
  print_note(fmt::format("idealloc-trace: wrote {} ({}), the trace of {}", printable(path.string()),
                         binary_size(static_cast<Bytes>(chosen.bytes)),
                         in_quotes(chosen.process.command)));
  if (traces.size() == 1) return;
  print_note(
      fmt::format("idealloc-trace: the run's {}, by max load:", counted(traces.size(), "trace")));
  for (std::size_t at = 0; at < std::min(traces.size(), kListed); ++at)
    print_note(line_for(traces[at]));
  if (traces.size() > kListed) print_note(fmt::format("  and {} more", traces.size() - kListed));
  print_note("idealloc-trace: to add them up: idealloc-analyze --whole-run " +
             shell_word(path.string()));
}

}  // namespace idealloc
