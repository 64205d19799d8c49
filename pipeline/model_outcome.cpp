#include "pipeline/model_outcome.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/summary/text_table.h"
#include "core/text/text.h"
#include "models/arena/model_table.h"
#include "pipeline/kernel_wording.h"
#include "pipeline/split_wording.h"

namespace idealloc {
namespace {

using Decision = ModelResult::Decision;

std::string flags_of(const Model& model) {
  const ModelOptions& options = model.options;
  return fmt::format("--reuse {}{}{}{}{}", name_of(options.reuse),
                     options.kernels == Kernels::All || !model.tflite
                         ? ""
                         : fmt::format(" --kernels {}", name_of(options.kernels)),
                     options.reorder ? " --reorder" : "",
                     options.keep_inputs ? " --keep-inputs" : "", model.split ? " --split" : "");
}

std::string describe_decision(const Model& model, const ModelResult& result) {
  const std::string flags = flags_of(model);
  switch (result.decision) {
    case Decision::Planned:
      return "made with " + flags + (result.is_reordered ? "; the operators have a new order" : "");
    case Decision::LeftToRuntime:
      if (!result.why_left_to_runtime.empty())
        return "left to TFLite Micro: " + result.why_left_to_runtime;
      return "left to TFLite Micro: with " + flags + ", its own planner does as well";
    case Decision::KeptOwn: return "kept as it is; it was made with " + flags;
    case Decision::KeptForeign: break;
  }
  if (model.accelerator)
    return "kept as it is; it belongs to " + in_quotes(model.accelerator->name);
  return "kept as it is, since it is another tool's; --ignore-offsets plans afresh";
}

std::string describe_change(Bytes before, Bytes after) {
  if (before == after) return exact_size(after) + ", the same";
  return fmt::format("{}, {} {}", exact_size(after), percent(std::abs(before - after), before),
                     after < before ? "less" : "more");
}

// A quick search for the named set may miss the plan that was found for all.
Bytes at_most(Bytes head, const ModelInfo& info, Kernels set) {
  return std::min(head, info.footprint(set, info.model.offsets).head);
}

TextTable heads_table(const ModelInfo& info, const ModelResult& result) {
  TextTable table{"The head in bytes with each set of kernels, and if you name that set",
                  {"--kernels", "before", "after", "whole arena, about", "named",
                   "named, --reuse overlap --reorder"},
                  {}};
  for (const auto& [set, head, best_head] : result.if_named) {
    const Footprint planned = info.footprint(set, info.model.offsets);
    table.rows.push_back({std::string(name_of(set)), grouped(result.heads_before.at(set)),
                          grouped(planned.head), grouped(planned.whole_arena),
                          grouped(at_most(head, info, set)),
                          grouped(at_most(best_head, info, set))});
  }
  return table;
}

std::string describe_runtime_tensors(const Model& model) {
  std::string text;
  for (const Tensor& tensor : model.graph.tensors) {
    if (!tensor.is_left_to_runtime || !tensor.is_planned() || !model.has_plan()) continue;
    text += summary_line("left open", in_quotes(tensor.name) +
                                          ": TFLite Micro would take its offset for a variable's");
  }
  return text;
}

}  // namespace

std::string describe_model(const Table& table, const ModelResult& result) {
  const ModelInfo& info = info_of(table);
  const char* planner = info.model.tflite ? ", by TFLite Micro's own planner" : ", largest first";
  std::string text =
      summary_line("plan", describe_decision(info.model, result)) +
      summary_line("head before", exact_size(result.head_before) +
                                      (result.had_plan ? ", by the plan that it had" : planner)) +
      summary_line("head after", describe_change(result.head_before, info.arena.head)) +
      summary_line("peak", "at " + info.describe_peak());
  for (const auto& [flags, bytes] : result.savings) {
    text += summary_line(&flags == &result.savings[0].flags ? "further" : "",
                         flags + " would save " + (bytes > 0 ? exact_size(bytes) : "nothing"));
  }
  if (!info.model.tflite) return text;
  text += describe_runtime_tensors(info.model) + summary_line("kernels", describe_kernels(info)) +
          summary_line("safe on", describe_safety(info, figures_by_kernel_set(info))) +
          summary_line("whole arena", describe_whole_arena(info)) + describe_split(info, result);
  if (const std::string others = describe_other_builds(info); !others.empty())
    text += summary_line("other builds", others);
  return result.if_named.empty() ? text : text + render(heads_table(info, result)) + '\n';
}

Json model_json(const Table& table, const ModelResult& result) {
  constexpr std::array kDecisions{"planned", "left_to_runtime", "kept", "kept_foreign"};
  const ModelInfo& info = info_of(table);
  Json savings = Json::object();
  for (const auto& [flags, bytes] : result.savings) savings[flags] = bytes;
  for (const auto& [set, head, best_head] : result.if_named) {
    const Bytes now = info.footprint(set, info.model.offsets).head;
    savings[fmt::format("--kernels {}", name_of(set))] = now - at_most(head, info, set);
    savings[fmt::format("--kernels {} --reuse overlap --reorder", name_of(set))] =
        now - at_most(best_head, info, set);
  }
  Json json{{"plan", kDecisions[static_cast<std::size_t>(result.decision)]},
            {"head_before", result.head_before},
            {"head", info.arena.head},
            {"runtime_head", result.runtime_head},
            {"peak_operator", info.label_at(info.peak.time)},
            {"reuse", name_of(info.reuse())},
            {"safe_on", "any kernels that can share as the plan does"},
            {"reordered", result.is_reordered},
            {"order", result.orders},
            {"savings", savings}};
  json.update(kernels_json(info));
  if (info.model.tflite) json.update(split_json(info, result));
  return json;
}

}  // namespace idealloc
