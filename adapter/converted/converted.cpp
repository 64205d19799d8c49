#include "adapter/converted/converted.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/converted/converter.h"
#include "adapter/csv/csv.h"
#include "adapter/model/model_table.h"
#include "core/text.h"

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
    {{"onnx", "an ONNX model", ". onnx"},
     {"snapshot", "a pickle, such as PyTorch's memory snapshot", "."},
     {"profile", "a profiler's Chrome trace", "."}}};

Operator operator_from(const json& source) {
  Operator op{source.at("kind"), source.at("place"), source.at("inputs"), source.at("outputs")};
  for (const TensorIndex input : source.at("views")) op.shares.push_back({Reuse::Views, input});
  for (const TensorIndex input : source.at("in_place"))
    op.shares.push_back({Reuse::InPlace, input});
  source.at("calls").get_to(op.calls);
  op.has_effects = source.at("has_effects");
  op.is_unknown = source.at("is_unknown");
  return op;
}

Graph graph_from(const json& answer) {
  Graph graph;
  for (const json& tensor : answer.at("tensors"))
    graph.tensors.push_back({tensor.at(0), tensor.at(1)});
  for (const json& source : answer.at("subgraphs")) {
    graph.subgraphs.push_back({source.at("inputs"), source.at("outputs"), {}});
    for (const json& op : source.at("operators"))
      graph.subgraphs.back().operators.push_back(operator_from(op));
  }
  return graph;
}

Table table_from(const json& answer, const std::string& name, const ReadOptions& options) {
  if (answer.at("protocol") != kProtocol)
    throw Error(name + ": the Python package is of another release; install both alike");
  if (answer.contains("error"))
    throw Error(name + ": " + printable(answer.at("error").get<std::string>()));
  Table table;
  if (answer.contains("csv")) {
    const auto& text = answer.at("csv").get_ref<const std::string&>();
    table = read_csv(open_bytes(name, text), {.passed_through = {"call_site"}});
    table.lines = {};
    answer.at("reserved").get_to(table.reserved);
  } else {
    ModelOptions wanted = ModelOptions{}.with(options.model);
    wanted.kernels = Kernels::Reference;
    table = tabulate({name, graph_from(answer), wanted}, wanted.reuse, wanted.kernels);
  }
  for (const json& note : answer.at("notes"))
    table.notes.push_back(name + ": " + printable(note.get<std::string>()));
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

bool is_profile(Input& text) {
  const std::string_view start = text.peek(1 << 20);
  const std::size_t ours =
      std::min({start.find("\"buffers\""), start.find("\"size\""), start.find("\"problem\"")});
  const bool is_list = trimmed(start.substr(0, 4096)).starts_with('[');
  return start.find(is_list ? "\"ph\":" : "\"traceEvents\"") < ours;
}

Table read_foreign(Foreign kind, Input input, const ReadOptions& options, const std::string& path) {
  const Kind& own = kKinds[static_cast<std::size_t>(kind)];
  std::vector<std::string> words{own.word, "--path=" + path};
  for (const std::string& dimension : options.model.dimensions)
    words.push_back("--dim=" + dimension);
  for (const std::string& shape : options.model.shapes) words.push_back("--shape=" + shape);
  const std::string bytes = input.rest();
  const auto answer =
      options.converter ? options.converter(bytes, words) : run_converter(bytes, words);
  if (!answer) {
    throw Error(
        fmt::format("{}: this is {}, which needs idealloc's Python package. In idealloc's source "
                    "folder, run: pip install {}",
                    input.name(), own.description, own.packages));
  }
  try {
    return table_from(json::parse(*answer), input.name(), options);
  } catch (const json::exception& error) {
    throw Error(fmt::format("{}: idealloc-convert's answer cannot be read: {}", input.name(),
                            printable(error.what())));
  }
}

}  // namespace idealloc
