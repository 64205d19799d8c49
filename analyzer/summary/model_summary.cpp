#include "analyzer/summary/model_summary.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "analyzer/summary/arena_summary.h"
#include "analyzer/summary/summary.h"
#include "core/text/text.h"
#include "models/arena/model_table.h"
#include "models/kernels/support.h"
#include "models/search/model_splitter.h"

namespace idealloc {

std::string describe_safety(const ModelInfo& info, const std::vector<KernelSetFigures>& sets) {
  std::vector<std::string_view> safe;
  for (const KernelSetFigures& one : sets) {
    if (one.is_safe) safe.push_back(name_of(one.set));
  }
  if (safe.empty()) {
    const std::string lacks = describe_lacks(info.model.graph, usual_builds_of(Kernels::All));
    return "NO known kernels" + (lacks.empty() ? "" : ": TFLite Micro lacks " + lacks);
  }
  const std::string text = safe.size() == sets.size()
                               ? "all known kernels"
                               : fmt::format("ONLY {}", fmt::join(safe, ", "));
  return info.model.accelerator ? text + "; what the accelerator does cannot be checked" : text;
}

std::string describe_kernels(const ModelInfo& info) {
  if (subsets_of(info.kernels).empty()) return std::string(name_of(info.kernels));
  return fmt::format("{}; each figure is the highest of any of them", name_of(info.kernels));
}

std::string describe_versions(const ModelInfo& info) {
  const std::vector<BuildIndex> builds = builds_of(info.kernels);
  const auto has = [&](Kernels set) {
    return includes(set, info.kernels) || info.kernels == Kernels::All;
  };
  std::string text = "TFLite Micro 90b983c";
  if (has(Kernels::CmsisNn)) text += ", CMSIS-NN 4ab83cc";
  if (has(Kernels::EspNn) || has(Kernels::EspNnS3)) text += ", ESP-NN d45b843";
  const auto arduino =
      std::ranges::find_if(builds, [](BuildIndex at) { return kBuilds[at].is_arduino; });
  if (arduino == builds.end()) return text;
  const std::string lacks = describe_lacks(info.model.graph, {*arduino});
  return text + (lacks.empty() ? ", and Arduino's library 7948b85"
                               : "; NOT Arduino's library, which lacks " + lacks);
}

Json kernels_json(const ModelInfo& info) {
  Json json{{"kernels", name_of(info.kernels)}};
  if (!info.model.tflite) return json;
  const std::vector<KernelSetFigures> sets = figures_by_kernel_set(info);
  json["safe_on"] = describe_safety(info, sets);
  json["whole_arena"] = info.whole_arena();
  for (const auto& [part, bytes] : whole_arena_parts(info)) json["arena_parts"][part] = bytes;
  for (const auto& [set, is_safe, planned, runtime_head] : sets) {
    json["kernel_sets"][std::string(name_of(set))] = {{"safe", is_safe},
                                                      {"head", planned.head},
                                                      {"runtime_head", runtime_head},
                                                      {"whole_arena", planned.whole_arena}};
  }
  return json;
}

namespace {

std::string describe_new_kinds(const std::vector<std::string>& kinds) {
  if (kinds.empty()) return "needs no further operator";
  std::vector<std::string> calls;
  for (const std::string& kind : kinds) calls.push_back(tflite::resolver_method(kind) + "()");
  return fmt::format("must also call {}; --setup writes a complete one", fmt::join(calls, ", "));
}

std::string describe_extra_flash(const ModelResult::SplitFigures& split) {
  Bytes code = 0;
  for (const std::string& kind : split.new_kinds) code += tflite::code_bytes(kind);
  return fmt::format("{} B of model{}", grouped(split.extra_flash),
                     code == 0 ? ""
                               : fmt::format(", and about {} KB of code for the further operators",
                                             (code + 500) / 1000));
}

}  // namespace

std::string describe_extra_work(double share) {
  // Bands leave out the rows that no later window reads, which can save work.
  return fmt::format("about {:.1f}% {} instructions", 100 * std::abs(share),
                     share < 0 ? "fewer" : "more");
}

std::string describe_split(const ModelInfo& info, const ModelResult& result) {
  const Bytes arena = info.whole_arena();
  if (result.if_split) {
    const auto [work, smaller] = *result.if_split;
    return summary_line(
        "split",
        fmt::format("--split would save about {} B of that, {}, for {}", grouped(arena - smaller),
                    percent(arena - smaller, arena), describe_extra_work(work)));
  }
  if (!result.split)
    return result.why_not_split.empty() ? ""
                                        : summary_line("split", "no: " + result.why_not_split +
                                                                    describe_limit_to_try(result));
  const auto& [before, operators, flash, kinds] = *result.split;
  return summary_line("split", fmt::format("the whole arena goes from {} B to {} B, {} less",
                                           grouped(before), grouped(arena),
                                           percent(before - arena, before))) +
         summary_line("extra work",
                      fmt::format("{}; {} operators in place of {}",
                                  describe_extra_work(info.model.split->extra_work),
                                  info.model.graph.subgraphs[0].operators.size(), operators)) +
         summary_line("extra flash", describe_extra_flash(*result.split)) +
         summary_line("resolver", describe_new_kinds(kinds));
}

Json split_json(const ModelInfo& info, const ModelResult& result) {
  Json json{{"split", nullptr}};
  if (result.if_split) {
    json["if_split"] = {{"whole_arena", result.if_split->whole_arena},
                        {"extra_work", result.if_split->extra_work}};
  }
  if (!result.split) return json;
  json["split"] = {{"whole_arena_before", result.split->arena_before},
                   {"extra_work", info.model.split->extra_work},
                   {"extra_flash", result.split->extra_flash},
                   {"operators_to_add", result.split->new_kinds}};
  return json;
}

TextTable split_curve_table(const ModelInfo& info) {
  const std::optional<SplitRecord>& record = info.model.split;
  const std::vector<SplitPoint> curve =
      record ? record->curve : split_curve(info, kPlottedExtraWork, {});
  TextTable table{"What --split gives, by estimate", {"extra work, %", "whole arena, B"}, {}, 2};
  if (curve.size() < 2) return table;
  for (const auto& [work, arena] : curve) {
    table.rows.push_back({fmt::format("{:.1f}", 100 * work), grouped(arena)});
    table.curve.push_back({100 * work, static_cast<double>(arena)});
  }
  table.marked = {record ? 100 * std::max(record->extra_work, 0.0) : 0,
                  static_cast<double>(info.whole_arena())};
  return table;
}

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
  TextTable table{
      "The head in bytes with each set of kernels, and if you name that set",
      {"--kernels", "before", "after", "whole arena", "named", "named, --reuse overlap --reorder"},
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
          summary_line("checked on", describe_versions(info));
  for (const auto& [label, line] : whole_arena_lines(info)) text += summary_line(label, line);
  text += describe_split(info, result);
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
