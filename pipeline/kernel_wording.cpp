#include "pipeline/kernel_wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "core/text/text.h"

namespace idealloc {

std::string describe_safety(const ModelInfo& info, const std::vector<KernelSetFigures>& sets) {
  std::vector<std::string_view> safe;
  for (const KernelSetFigures& one : sets) {
    if (one.is_safe) safe.push_back(name_of(one.set));
  }
  if (safe.empty()) return "NO known kernels";
  const std::string text = safe.size() == sets.size()
                               ? "all known kernels"
                               : fmt::format("ONLY {}", fmt::join(safe, ", "));
  return info.model.accelerator ? text + "; what the accelerator does cannot be checked" : text;
}

std::string describe_kernels(const ModelInfo& info) {
  if (subsets_of(info.kernels).empty()) return std::string(name_of(info.kernels));
  return fmt::format("{}; each figure is the highest of any of them", name_of(info.kernels));
}

std::string describe_whole_arena(const ModelInfo& info) {
  return fmt::format("about {} B, with what TFLite Micro keeps outside the head{}",
                     grouped(info.footprint(info.kernels, info.model.offsets).whole_arena),
                     info.kernels == Kernels::Reference ? " on a 64-bit host" : "");
}

std::string describe_other_builds(const ModelInfo& info) {
  std::vector<std::string> parts;
  for (const BuildIndex build : builds_of(info.kernels)) {
    const Bytes head = lay_out(info.model.graph, info.timing, info.model.offsets, build).head;
    if (head > info.arena.head)
      parts.push_back(fmt::format("{} B on {}", grouped(head), name_of(kBuilds[build])));
  }
  return parts.empty() ? "" : fmt::format("the head is {}", fmt::join(parts, "; "));
}

Json kernels_json(const ModelInfo& info) {
  Json json{{"kernels", name_of(info.kernels)}};
  if (!info.model.tflite) return json;
  const std::vector<KernelSetFigures> sets = figures_by_kernel_set(info);
  json["safe_on"] = describe_safety(info, sets);
  json["whole_arena"] = info.footprint(info.kernels, info.model.offsets).whole_arena;
  for (const auto& [set, is_safe, planned, runtime_head] : sets) {
    json["kernel_sets"][std::string(name_of(set))] = {{"safe", is_safe},
                                                      {"head", planned.head},
                                                      {"runtime_head", runtime_head},
                                                      {"whole_arena", planned.whole_arena}};
  }
  return json;
}

}  // namespace idealloc
