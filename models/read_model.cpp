#include "models/read_model.h"

#include <nlohmann/json.hpp>

#include "core/text/text.h"
#include "models/arena/model_table.h"
#include "models/tflite/tflite.h"

namespace idealloc {
namespace {

using nlohmann::json;

Operator operator_from(const json& source) {
  Operator op{source.at("kind"), source.at("place"), source.at("inputs"), source.at("outputs")};
  for (const TensorIndex input : source.at("views")) op.shares.push_back({Reuse::Views, input});
  for (const TensorIndex input : source.at("in_place"))
    op.shares.push_back({Reuse::InPlace, input});
  for (const json& part : source.value("parts", json::array()))
    op.parts.push_back({part.at(0), op.outputs.at(0), part.at(1)});
  source.at("calls").get_to(op.calls);
  op.has_effects = source.at("has_effects");
  op.is_unknown = source.at("is_unknown");
  op.moves_data = source.value("moves_data", true);
  return op;
}

Graph graph_from(const json& answer) {
  Graph graph;
  for (const json& source : answer.at("tensors")) {
    Tensor& tensor = graph.tensors.emplace_back(Tensor{source.at(0), source.at(1)});
    tensor.alignment = answer.value("alignment", kTensorAlignment);
    if (source.size() > 2)
      std::tie(tensor.pool, tensor.origin) = std::pair(source.at(2), source.at(3));
  }
  for (const json& source : answer.at("subgraphs")) {
    graph.subgraphs.push_back({source.at("inputs"), source.at("outputs"), {}});
    for (const json& op : source.at("operators"))
      graph.subgraphs.back().operators.push_back(operator_from(op));
  }
  return graph;
}

// The Python package has checked the graph, which it made of an ONNX model or was given.
Table read_graph(ModelFile file, const ModelChoices& choices) try {
  ModelOptions options = ModelOptions{}.with(choices);
  options.kernels = Kernels::Reference;  // None are known, so any set will do.
  const json answer = json::parse(file.bytes);
  Model model{file.name, graph_from(answer), options};
  model.wants_advice = answer.value("wants_advice", true);
  model.notes = std::move(file.notes);
  return tabulate(std::move(model), options.reuse, options.kernels);
} catch (const json::exception& error) {
  throw Error(file.name + ": idealloc-convert's answer cannot be read: " + printable(error.what()));
}

// A plan that does not say for which kernels it was made is taken for the reference ones, or beside
// an accelerator for a Cortex-M's.
Kernels kernels_to_check(const Model& model, const ModelChoices& choices) {
  if (choices.kernels || model.options.kernels != Kernels::All) return model.options.kernels;
  if (model.accelerator) return Kernels::CmsisNn;
  return model.has_foreign_plan() || model.has_early_plan ? Kernels::Reference : Kernels::All;
}

}  // namespace

Table read_model(ModelFile file, const ModelChoices& choices) {
  if (file.format == ModelFile::Format::ConvertedOnnx) return read_graph(std::move(file), choices);
  Model model = read_tflite(std::move(file.name), std::move(file.bytes), choices);
  // Unless the user is stricter, a plan may use any level.
  const Reuse reuse =
      model.has_plan() ? choices.reuse.value_or(Reuse::Overlap) : model.options.reuse;
  const Kernels kernels = kernels_to_check(model, choices);
  return tabulate(std::move(model), reuse, kernels);
}

}  // namespace idealloc
