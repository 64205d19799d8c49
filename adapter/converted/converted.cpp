#include "adapter/converted/converted.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/converted/converter.h"
#include "adapter/csv/csv.h"
#include "adapter/json/json_stream.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

using nlohmann::json;

constexpr int kProtocol = 1;

struct Kind {
  const char* word;
  const char* description;
  const char* packages;
};
constexpr std::array<Kind, 3> kKinds{
    {{"onnx", "an ONNX model", "'.[onnx]'"},
     {"snapshot", "a pickle, such as PyTorch's memory snapshot", "."},
     {"profile", "a profiler's Chrome trace", "."}}};

Content content_of(std::string text, const std::string& name) {
  const json answer = json::parse(text);
  if (answer.at("protocol") != kProtocol)
    throw Error(name + ": the Python package is of another release; install both alike");
  if (answer.contains("error"))
    throw Error(name + ": " + printable(answer.at("error").get<std::string>()));
  std::vector<std::string> notes;
  for (const json& note : answer.at("notes"))
    notes.push_back(name + ": " + printable(note.get<std::string>()));
  if (!answer.contains("csv"))
    return ModelFile{ModelFile::Format::ConvertedOnnx, name, std::move(text), std::move(notes)};
  const auto& rows = answer.at("csv").get_ref<const std::string&>();
  Table table = read_csv(open_bytes(name, rows), {.passed_through = {"call_site"}});
  table.lines = {};
  answer.at("reserved").get_to(table.reserved);
  table.notes.insert(table.notes.end(), notes.begin(), notes.end());
  return table;
}

}  // namespace

// ONNX starts with its first field, a small number, and goes on with a later one.
std::optional<Foreign> foreign_binary(Input& input) {
  const std::string_view start = input.peek(3);
  if (start.size() < 3) return {};
  if (start[0] == '\x80' && start[1] >= 2 && start[1] <= 5) return Foreign::Snapshot;
  if (start[0] == 8 && start[1] > 0 && start[1] < 32 &&
      std::string_view("\x12\x1a\x22\x28\x32\x3a\x42").find(start[2]) != start.npos)
    return Foreign::Onnx;
  return {};
}

// A profile is an object with "traceEvents", or a list of events, which have a phase and no size.
bool is_profile(Input& text) {
  struct Decided {};
  bool has_events = false;
  Input start = open_bytes("", text.peek(kMaxJsonValueBytes));
  try {
    stream_json(start, [&](const JsonToken& token) {
      const std::vector<std::string>& path = token.path;
      if (path.size() == 1 && is_among(path[0], "traceEvents buffers problem")) {
        has_events = path[0] == "traceEvents";
        throw Decided{};
      }
      if (path.empty() || !path[0].empty()) return;
      if (path.size() == 1 && token.ends()) throw Decided{};
      if (path.size() != 2) return;
      if (path[1] == "ph") has_events = true;
      if (role_of(path[1]) != Role::Size) return;
      has_events = false;
      throw Decided{};
    });
  } catch (const Decided&) {
  } catch (const Error&) {  // Either reader will name the fault, if it is more than the cut.
  }
  return has_events;
}

Content read_foreign(Foreign kind, Input input, const ReadOptions& options,
                     const std::string& path) {
  const Kind& converter = kKinds[static_cast<std::size_t>(kind)];
  std::vector<std::string> words{converter.word, "--path=" + path};
  for (const std::string& dimension : options.dimensions) words.push_back("--dim=" + dimension);
  for (const std::string& shape : options.shapes) words.push_back("--shape=" + shape);
  const std::string bytes = input.rest();
  auto answer = options.converter ? options.converter(bytes, words) : run_converter(bytes, words);
  if (!answer) {
    throw Error(
        fmt::format("{}: this is {}, which needs idealloc's Python package. In idealloc's source "
                    "folder, run: pip install {}",
                    input.name(), converter.description, converter.packages));
  }
  try {
    return content_of(std::move(*answer), input.name());
  } catch (const json::exception& error) {
    throw Error(fmt::format("{}: idealloc-convert's answer cannot be read: {}", input.name(),
                            printable(error.what())));
  }
}

}  // namespace idealloc
