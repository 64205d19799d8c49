#include "adapter/trace/trace_reader.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "adapter/streams/compression.h"
#include "adapter/streams/source.h"
#include "adapter/trace/trace_decoder.h"
#include "core/text/text.h"
#include "tracer/format/trace.h"

namespace idealloc {
namespace {

template <typename Part>
bool read_part(Input& input, Part& part) {
  const std::string_view bytes = input.peek(sizeof part);
  if (bytes.size() < sizeof part) return false;
  std::memcpy(&part, bytes.data(), sizeof part);
  input.skip(sizeof part);
  return true;
}

}  // namespace

std::optional<TraceTail> read_trace_tail(const std::string& trace_path, std::uint64_t trace_id) {
  const std::string path = trace_path + std::string(trace::kTailSuffix);
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  Input input = open_file(path);
  const auto header = std::make_unique<trace::TailHeader>();
  if (!read_part(input, *header) || header->trace_id != trace_id) return {};
  const auto check = [&](bool sound) {
    if (!sound) {
      throw Error(fmt::format("{}: damaged. Remove it to read the trace without its last calls",
                              input.name()));
    }
  };

  const trace::Checkpoint& saved = header->checkpoints[header->generation % 2];
  check(header->lanes <= trace::kMaxLanes &&
        header->notes_written - saved.notes_saved <= trace::kNoteBytes);
  TraceTail tail;
  tail.trace_bytes = saved.trace_bytes;
  for (std::uint64_t at = saved.notes_saved; at != header->notes_written; ++at) {
    tail.notes += static_cast<char>(header->notes[at % trace::kNoteBytes]);
  }
  const auto lane = std::make_unique<trace::Lane>();
  for (std::size_t index = 0; index < header->lanes; ++index) {
    check(read_part(input, *lane) &&
          lane->written - saved.events_saved[index] <= trace::kLaneEvents);
    for (std::uint64_t at = saved.events_saved[index]; at != lane->written; ++at) {
      tail.events.push_back(lane->events[at % trace::kLaneEvents]);
      check(tail.events.back().check == trace::check_of(tail.events.back()));
    }
  }
  std::ranges::stable_sort(tail.events, {}, &trace::Event::order);
  return tail;
}

namespace {

namespace fs = std::filesystem;
using trace::State;

bool has_signature_frame(Input& input) {
  const std::string signature =
      std::string(trace::kSignatureFrameHeader) + std::string(trace::kMagic);
  const std::string_view start = input.peek(signature.size());
  return !start.empty() && signature.starts_with(start);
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

void note_oddities(Table& table, bool is_whole) {
  const TraceInfo& info = *table.trace;
  const auto note = [&](std::string_view text) {
    table.notes.push_back(fmt::format("{}: note: {}", table.name, text));
  };
  if (info.calls == 0 && info.process.pid != 0 && is_whole) {
    note(
        "the trace is empty: the program never called malloc. It may have a built-in allocator, or "
        "have started a statically linked program; LD_PRELOAD sees neither");
  }
  if (info.process.forked && info.unknown_frees > 0) {
    note(fmt::format("this forked process freed {} that it inherited",
                     counted(info.unknown_frees, "block")));
  }
  constexpr std::string_view kUnseenCalls =
      "The program may load a library with RTLD_DEEPBIND, whose calls are not traced";
  if (!info.process.forked && info.unknown_frees > 0) {
    note(fmt::format("{} freed without a recorded allocation. {}",
                     counted(info.unknown_frees, "block"), kUnseenCalls));
  }
  if (info.missed_frees > 0) {
    note(fmt::format("{} handed out again without a recorded free, which ends the earlier job. {}",
                     counted(info.missed_frees, "block"), kUnseenCalls));
  }
}

}  // namespace

std::optional<TracedProcess> process_of(const std::string& path) try {
  Input input = open_file(path);
  if (!has_signature_frame(input)) return {};
  TraceDecoder decoder(decompressed(std::move(input)), {});
  decoder.read_block();
  return decoder.process();
} catch (const Error&) {
  return {};
}

bool is_being_written(const std::string& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool locked = trace::is_being_written(descriptor);
  close(descriptor);
  return locked;
}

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

  Table table = decoder.finish();
  table.trace->complete = cut.empty() && decoder.state() == State::Exited;
  if (!cut.empty() && !running) {
    table.notes.push_back(fmt::format("{}: warning: {}; reading the intact prefix", name,
                                      cut.substr(name.size() + 2)));
  } else if (const char* ending = describe_ending(decoder.state(), running, tail.has_value())) {
    table.notes.push_back(fmt::format("{}: {}", name, ending));
  }
  const bool has_ended =
      decoder.state() == State::Running ? tail.has_value() : decoder.state() != State::Incomplete;
  note_oddities(table, has_ended && cut.empty());
  return table;
}

}  // namespace idealloc
