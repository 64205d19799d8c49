#include "planner/driver/model_outcome.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/model/model_table.h"
#include "analyzer/explain/model_faults.h"
#include "core/text.h"

namespace idealloc {
namespace {

using Decision = ModelResult::Decision;

std::string flags_of(const ModelOptions& options) {
  return fmt::format("--reuse {}{}{}{}", name_of(options.reuse),
                     options.kernels == Kernels::Reference
                         ? ""
                         : fmt::format(" --kernels {}", name_of(options.kernels)),
                     options.reorder ? " --reorder" : "",
                     options.keep_inputs ? " --keep-inputs" : "");
}

std::string describe_decision(const Model& model, const ModelResult& result) {
  const std::string flags = flags_of(model.options);
  switch (result.decision) {
    case Decision::Planned:
      return "made with " + flags + (result.is_reordered ? "; the operators have a new order" : "");
    case Decision::LeftToRuntime:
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

}  // namespace

std::string describe_model(const Table& table, const ModelResult& result) {
  const ModelInfo& info = *table.model;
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
  if (info.model.options.reuse == Reuse::Overlap || info.reuse() == Reuse::Overlap)
    text += summary_line("kernels", describe_safety(info));
  return text + summary_line("arena", kArenaRemark);
}

Json model_json(const Table& table, const ModelResult& result) {
  constexpr std::array kDecisions{"planned", "left_to_runtime", "kept", "kept_foreign"};
  const ModelInfo& info = *table.model;
  Json savings = Json::object();
  for (const auto& [flags, bytes] : result.savings) savings[flags] = bytes;
  return {{"plan", kDecisions[static_cast<std::size_t>(result.decision)]},
          {"head_before", result.head_before},
          {"head", info.arena.head},
          {"runtime_head", result.runtime_head},
          {"peak_operator", info.label_at(info.peak_time)},
          {"reuse", name_of(info.reuse())},
          {"kernels", name_of(info.model.options.kernels)},
          {"safe_on", describe_safety(info)},
          {"reordered", result.is_reordered},
          {"order", result.orders},
          {"savings", savings}};
}

}  // namespace idealloc
