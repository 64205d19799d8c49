#include "adapter/trace/trace_reader.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <filesystem>

#include "adapter/streams/decompress.h"
#include "adapter/trace/trace_decoder.h"
#include "adapter/trace/trace_tail.h"
#include "core/text.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;
using trace::State;

bool has_signature_frame(Input& input) {
  const std::string signature =
      std::string(trace::kSignatureFrameHeader) + std::string(trace::kMagic);
  const std::string_view start = input.peek(signature.size());
  return !start.empty() && signature.starts_with(start);
}

std::optional<TracedProcess> process_of(const std::string& path) try {
  Input input = open_file(path);
  if (!has_signature_frame(input)) return {};
  TraceDecoder decoder(decompressed(std::move(input)), {});
  decoder.read_block();
  return decoder.jobs().info().process;
} catch (const Error&) {
  return {};
}

// The tracer holds a lock for as long as its process lives.
bool is_being_written(const std::string& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const bool locked = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  close(descriptor);
  return locked;
}

void note_siblings(const fs::path& path, Table& table) {
  constexpr std::size_t kListed = 8;
  const TracedProcess& own = table.trace->process;
  std::vector<std::pair<std::uintmax_t, std::string>> siblings;
  std::error_code error;
  for (const auto& entry :
       fs::directory_iterator(path.has_parent_path() ? path.parent_path() : ".", error)) {
    const bool alike = !path.has_extension() || entry.path().extension() == path.extension();
    if (!alike || !entry.is_regular_file(error)) continue;
    const auto other = process_of(entry.path());
    if (!other || other->run_id != own.run_id || other->trace_id == own.trace_id) continue;
    siblings.emplace_back(
        entry.file_size(error),
        fmt::format("  {}  pid {}, parent {}: {}", printable(entry.path().filename().string()),
                    other->pid, other->parent, in_quotes(other->command)));
  }
  if (siblings.empty()) return;
  std::ranges::sort(siblings, std::greater{});
  table.notes.push_back(fmt::format("{}: note: the same run left {} beside it{}", table.name,
                                    counted(siblings.size(), "other trace"),
                                    siblings.size() > kListed ? "; the largest:" : ":"));
  siblings.resize(std::min(siblings.size(), kListed));
  for (auto& sibling : siblings) table.notes.push_back(std::move(sibling.second));
}

const char* describe_ending(State state, bool running, bool has_tail) {
  switch (state) {
    case State::Exited: return nullptr;
    case State::ExitedAbruptly: return "note: the run ended abruptly, by _exit; every call is here";
    case State::Replaced: return "note: the run ended abruptly, by exec; every call is here";
    case State::Incomplete:
      return "warning: the trace is incomplete: the tracer could not write it, and the program "
             "went on";
    case State::Running: break;
  }
  if (running) return "warning: the program is still running; its latest calls are missing";
  if (has_tail) return "note: the run ended abruptly; its last calls were read from the .tail file";
  return "warning: the trace is cut short, or the run ended abruptly and its .tail file is gone; "
         "the last calls are missing";
}

void note_oddities(Table& table) {
  const TraceInfo& info = *table.trace;
  const auto note = [&](std::string_view text) {
    table.notes.push_back(fmt::format("{}: note: {}", table.name, text));
  };
  if (info.calls == 0 && info.process.pid != 0) {
    note(
        "the trace is empty: the program never called malloc. It may have a built-in allocator, or "
        "have started a statically linked program; LD_PRELOAD sees neither");
  }
  if (info.process.forked && info.unknown_frees > 0) {
    note(fmt::format("this forked process freed {} that it inherited",
                     counted(info.unknown_frees, "block")));
  }
  if (info.missed_frees > 0) {
    note(
        fmt::format("{} handed out again without a recorded free, which ends the earlier job. The "
                    "program may use its allocator's own functions",
                    counted(info.missed_frees, "block")));
  }
}

}  // namespace

bool is_trace(Input& input) {
  return has_signature_frame(input) || input.peek(trace::kMagic.size()) == trace::kMagic;
}

Table read_trace(Input input, const ReadOptions& options, const std::string& path) {
  const std::string name = input.name();
  std::error_code error;
  const auto process = fs::is_regular_file(path, error) ? process_of(path) : std::nullopt;
  const bool running = process && is_being_written(path);
  auto tail = process && !running ? read_trace_tail(path, process->trace_id) : std::nullopt;
  if (tail && tail->trace_bytes > fs::file_size(path)) tail.reset();
  if (tail) input = open_file(path, options.progress, tail->trace_bytes);

  TraceDecoder decoder(
      has_signature_frame(input) ? decompressed(std::move(input)) : std::move(input), options);
  std::string cut;
  try {
    while (decoder.read_block()) continue;
  } catch (const CutShort& where) {
    if (tail)
      throw Error(fmt::format("{}, before the place where its tail file goes on: it is damaged",
                              where.what()));
    cut = where.what();
  }
  if (tail) {
    decoder.read_records(tail->notes);
    for (const trace::Event& event : tail->events) decoder.add(event);
  }

  Table table = decoder.jobs().finish(name);
  table.trace->complete = cut.empty() && decoder.state() == State::Exited;
  if (!cut.empty() && !running) {
    table.notes.push_back(fmt::format("{}: warning: {}; reading the intact prefix", name,
                                      cut.substr(name.size() + 2)));
  } else if (const char* ending = describe_ending(decoder.state(), running, tail.has_value())) {
    table.notes.push_back(fmt::format("{}: {}", name, ending));
  }
  note_oddities(table);
  if (process) note_siblings(path, table);
  return table;
}

}  // namespace idealloc
