#include "adapter/read.h"

#include <filesystem>

#include "adapter/formats/c_array.h"
#include "adapter/formats/converted.h"
#include "adapter/formats/csv.h"
#include "adapter/formats/json.h"
#include "adapter/streams/compression.h"
#include "adapter/streams/encoding.h"
#include "adapter/streams/fence.h"
#include "adapter/streams/output.h"
#include "adapter/trace/run_traces.h"
#include "adapter/trace/trace_reader.h"
#include "core/text/text.h"
#include "tracer/format/replay.h"

namespace idealloc {

// A trace stays as it is, since its reader looks at the zstd frames.
Input expanded(Input input) {
  if (is_gzip(input)) input = gunzipped(std::move(input));
  if (!is_trace(input) && is_zstd(input)) input = decompressed(std::move(input));
  return input;
}

namespace {

// A title above a CSV header may start with a bracket too, so the second token counts.
bool is_json(Input& text) {
  constexpr std::string_view kSpace = " \t\r\n";
  const std::string_view start = text.peek(4096);
  const std::size_t first = start.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return false;
  if (start[first] != '[') return start[first] == '{';
  const std::size_t second = start.find_first_not_of(kSpace, first + 1);
  return second == std::string_view::npos ||
         std::string_view("{[]").find(start[second]) != std::string_view::npos;
}

// The root's position comes first. Its highest byte is 0, which no text has.
bool is_tflite(Input& input) {
  const std::string_view start = input.peek(8);
  return start.size() == 8 && start.ends_with(std::string_view("\0TFL3", 5));
}

// A small file may expand to gigabytes, so it is measured before any of it is kept. A pipe can be
// read only once, and is refused when it reaches the limit.
void require_readable_at_once(const std::string& path) {
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored)) expanded(open_file(path)).skip_rest();
}

void refuse_unmarked_model(Input& input) {
  const std::string_view start = input.peek(64);
  if (lower_case(input.name()).ends_with(".tflite") &&
      (start.size() < 8 || start.find('\0') != std::string_view::npos)) {
    throw Error(input.name() +
                ": the model is damaged or cut short, or is no model: it lacks the mark \"TFL3\"");
  }
}

ModelFile read_model_source(Input text) {
  std::string source = text.rest();
  return {
      ModelFile::Format::Tflite, text.name(), read_model_array(text.name(), source), {}, source};
}

// Earlier releases wrote CSV under any name, so a name alone does not make a source.
bool is_model_source(Input& text) {
  constexpr std::size_t kLongestPreamble = 64 << 10;
  const std::string_view start = text.peek(kLongestPreamble);
  if (has_model_array(start)) return true;
  if (!is_c_name(text.name())) return false;
  const std::string_view first_line = start.substr(0, start.find('\n'));
  const auto names = [&](std::string_view column) {
    return first_line.find(column) != std::string_view::npos;
  };
  return !((names("size") || names("offset")) && std::ranges::count(first_line, ',') > 2);
}

}  // namespace

Content read_content(const std::string& path, const ReadOptions& options) {
  return read_content(open_file(path, options.progress), options, path == "-" ? "" : path);
}

Content read_content(Input input, const ReadOptions& options, const std::string& path) {
  if (is_trace(input)) {
    Table table = read_trace(std::move(input), options, path);
    if (options.lists_other_traces) note_other_traces(path, table);
    return table;
  }
  input = expanded(std::move(input));
  if (is_trace(input)) return read_trace(std::move(input), options, "");
  if (is_tflite(input)) {
    require_readable_at_once(path);
    return ModelFile{ModelFile::Format::Tflite, input.name(), input.rest()};
  }
  const auto convert = [&](Foreign kind, Input& from) {
    require_readable_at_once(path);
    return read_foreign(kind, std::move(from), options, path);
  };
  if (const auto kind = foreign_binary(input)) return convert(*kind, input);
  refuse_unmarked_model(input);
  if (input.peek(replay::kMagic.size()) == replay::kMagic) {
    throw Error(input.name() +
                ": this is a plan for idealloc-run, which holds no lifetimes. Plan its trace to a "
                ".csv file instead");
  }
  Input text = unfenced(as_text(std::move(input)));
  if (is_model_source(text)) return read_model_source(std::move(text));
  if (!is_json(text)) return read_csv(std::move(text), options);
  if (is_profile(text)) return convert(Foreign::Profile, text);
  return read_json(std::move(text), options);
}

}  // namespace idealloc
