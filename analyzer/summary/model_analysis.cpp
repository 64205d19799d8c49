#include "analyzer/summary/model_analysis.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analyzer/summary/arena_summary.h"
#include "analyzer/summary/model_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

std::string author_of(const Model& model) {
  if (!model.has_plan()) return "runtime";
  return model.planned_with ? "idealloc" : "other";
}

std::string level_of(const TensorLink& sharing) {
  return sharing.needs == Reuse::None ? "accelerator" : std::string(name_of(sharing.needs));
}

TextTable overlap_table(const Table& table) {
  const ModelInfo& info = info_of(table);
  TextTable overlaps{
      "Overlaps that are safe", {"from --reuse", "operator: tensor, on tensor"}, {}, 1};
  for (const TensorLink& one : info.sharing) {
    overlaps.rows.push_back({level_of(one), printable(label_of(info.model.graph, one.moment)) +
                                                ": " + in_quotes(table.ids()[one.link.job]) +
                                                ", on " + in_quotes(table.ids()[one.link.other])});
  }
  return overlaps;
}

TextTable kernel_set_table(const ModelInfo& info, const std::vector<KernelSetFigures>& sets) {
  TextTable table{"Bytes with each set of kernels",
                  {"--kernels", "safe", "head", "without a plan", "whole arena"},
                  {}};
  if (info.model.accelerator) return table;
  for (const auto& [set, is_safe, planned, runtime_head] : sets) {
    table.rows.push_back({std::string(name_of(set)), is_safe ? "yes" : "NO", grouped(planned.head),
                          grouped(runtime_head), grouped(planned.whole_arena)});
  }
  return table;
}

std::string describe_reservation(const Table& table) {
  if (!table.runtime.tflite) return "";
  const std::string safety = describe_safety(info_of(table), figures_by_kernel_set(info_of(table)));
  return safety.starts_with("ONLY") || safety.starts_with("NO") ? ", but safe on " + safety : "";
}

std::vector<TextTable> model_tables(const Table& table) {
  const ModelInfo& info = info_of(table);
  TextTable facts{"The model", {}, {{"peak", "at " + info.describe_peak()}}};
  if (!info.model.tflite) return {facts};
  const std::vector<KernelSetFigures> sets = figures_by_kernel_set(info);
  const std::string head = exact_size(info.arena.head);
  facts.rows.push_back({"kernels", describe_kernels(info)});
  if (!info.model.has_plan()) {
    facts.rows.push_back({"head", head + ", by TFLite Micro's own planner"});
  } else {
    facts.rows.push_back({"head", head + (info.model.planned_with ? ", by idealloc's plan"
                                                                  : ", by another tool's plan")});
    if (!info.model.accelerator)
      facts.rows.push_back({"without it", exact_size(info.runtime_head())});
    facts.rows.push_back({"needs", "--reuse " + std::string(name_of(info.reuse()))});
  }
  facts.rows.push_back({"safe on", describe_safety(info, sets)});
  facts.rows.push_back({"checked on", describe_versions(info)});
  for (const auto& [label, line] : whole_arena_lines(info)) facts.rows.push_back({label, line});
  if (info.model.split)
    facts.rows.push_back({"split", "for " + describe_extra_work(info.model.split->extra_work)});
  std::vector tables{facts, kernel_set_table(info, sets), split_curve_table(info)};
  if (info.model.has_plan()) tables.push_back(overlap_table(table));
  return tables;
}

Json analyzed_model_json(const Table& table) {
  const ModelInfo& info = info_of(table);
  Json json{{"planned_by", author_of(info.model)},
            {"head", info.arena.head},
            {"runtime_head", info.runtime_head()},
            {"peak_operator", info.label_at(info.peak.time)},
            {"reuse", name_of(info.model.has_plan() ? info.reuse() : Reuse::None)},
            {"overlaps", Json::array()}};
  json.update(kernels_json(info));
  if (info.model.split) json["split"] = {{"extra_work", info.model.split->extra_work}};
  if (!info.model.has_plan()) return json;
  for (const TensorLink& one : info.sharing) {
    json["overlaps"].push_back({{"operator", label_of(info.model.graph, one.moment)},
                                {"id", table.ids()[one.link.job]},
                                {"on", table.ids()[one.link.other]},
                                {"reuse", level_of(one)}});
  }
  return json;
}

}  // namespace

Analysis analyze(Table& table, const AnalysisOptions& options) {
  const auto is_split = [](const Table* one) {
    return one != nullptr && one->model && info_of(*one).model.split;
  };
  if (is_split(&table) && options.against != nullptr && !is_split(options.against)) {
    throw Error(fmt::format(
        "{}: a split model has other tensors than {}. Check it by itself, without --against",
        table.name, options.against->name));
  }
  Analysis analysis(table, options);
  if (table.model)
    analysis.model = {describe_reservation(table), model_tables(table),
                      dump(analyzed_model_json(table))};
  return analysis;
}

}  // namespace idealloc
