#include "adapter/trace/trace_tail.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "adapter/streams/source.h"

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

}  // namespace idealloc
