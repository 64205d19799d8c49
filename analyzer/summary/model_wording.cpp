#include "analyzer/summary/model_wording.h"

#include <nlohmann/json.hpp>

#include "analyzer/explain/model_faults.h"
#include "core/text.h"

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
  const ModelInfo& info = *table.model;
  TextTable overlaps{
      "Overlaps that are safe", {"from --reuse", "operator: tensor, on tensor"}, {}, 1};
  for (const TensorLink& one : info.sharing) {
    overlaps.rows.push_back({level_of(one), printable(label_of(info.model.graph, one.moment)) +
                                                ": " + in_quotes(table.ids()[one.link.job]) +
                                                ", on " + in_quotes(table.ids()[one.link.other])});
  }
  return overlaps;
}

}  // namespace

std::vector<TextTable> model_tables(const Table& table) {
  const ModelInfo& info = *table.model;
  TextTable facts{"The model", {}, {{"peak", "at " + info.describe_peak()}}};
  if (!info.model.tflite) return {facts};
  if (!info.model.has_plan()) {
    facts.rows.push_back({"head", exact_size(info.arena.head) + ", by TFLite Micro's own planner"});
    facts.rows.push_back({"arena", std::string(kArenaRemark)});
    return {facts};
  }
  facts.rows.insert(facts.rows.end(),
                    {{"head", exact_size(info.arena.head) + (info.model.planned_with
                                                                 ? ", by idealloc's plan"
                                                                 : ", by another tool's plan")},
                     {"without it", exact_size(info.runtime_head())},
                     {"needs", "--reuse " + std::string(name_of(info.reuse()))},
                     {"kernels", describe_safety(info)},
                     {"arena", std::string(kArenaRemark)}});
  return {facts, overlap_table(table)};
}

Json model_json(const Table& table) {
  const ModelInfo& info = *table.model;
  Json json{{"planned_by", author_of(info.model)},
            {"head", info.arena.head},
            {"runtime_head", info.runtime_head()},
            {"peak_operator", info.label_at(info.peak_time)},
            {"reuse", name_of(info.model.has_plan() ? info.reuse() : Reuse::None)},
            {"kernels", name_of(info.model.options.kernels)},
            {"overlaps", Json::array()}};
  if (!info.model.has_plan()) return json;
  for (const TensorLink& one : info.sharing) {
    json["overlaps"].push_back({{"operator", label_of(info.model.graph, one.moment)},
                                {"id", table.ids()[one.link.job]},
                                {"on", table.ids()[one.link.other]},
                                {"reuse", level_of(one)}});
  }
  return json;
}

}  // namespace idealloc
