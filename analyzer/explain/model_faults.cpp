#include "analyzer/explain/model_faults.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "analyzer/explain/explain.h"
#include "core/text.h"

namespace idealloc {
namespace {

std::string name_of(const Build& build) {
  return fmt::format("{}{}{}", name_of(build.set), build.is_usual() ? "" : " built ",
                     build.variation);
}

void add_scratch_faults(const Table& table, BuildIndex build, std::vector<std::string>& faults) {
  const ModelInfo& info = *table.model;
  const Graph& graph = info.model.graph;
  const Arena arena = lay_out(graph, info.timing, info.model.offsets, build);
  const std::vector<Scratch> all = scratch_of(graph, info.timing, build);
  for (std::size_t at = 0; at < all.size(); ++at) {
    const Bytes low = arena.scratch_offsets[at];
    for (JobIndex row = 0; row < table.size() && faults.size() < kOffendersNamed; ++row) {
      const Job job = table.jobs()[row];
      const Bytes offset = arena.offsets[info.tensors[row]];
      if (!conflict(job, all[at].job) || table.gaps().contains(row) ||
          offset >= low + all[at].used || low >= offset + job.size)
        continue;
      faults.push_back(fmt::format(
          "{} would be overwritten by a scratch buffer of operator {}, on {}", table.describe(row),
          printable(label_of(graph, all[at].moment)), name_of(kBuilds[build])));
    }
  }
}

}  // namespace

std::optional<std::string> find_defect(const Graph& graph, Kernels kernels) {
  for (const BuildIndex build : builds_of(kernels)) {
    for (std::size_t index = 0; index < graph.subgraphs.size(); ++index) {
      const std::vector<Operator>& operators = graph.subgraphs[index].operators;
      for (std::size_t position = 0; position < operators.size(); ++position) {
        const std::string_view defect = operators[position].kernel(build).defect;
        if (defect.empty()) continue;
        return fmt::format("on {}, the kernel of operator {} {}", name_of(kBuilds[build]),
                           label_of(graph, {index, position}), defect);
      }
    }
  }
  return {};
}

std::vector<std::string> describe_kernel_faults(const Table& table) {
  const ModelInfo& info = *table.model;
  std::vector<std::string> faults;
  for (const BuildIndex build : builds_of(info.kernels)) {
    if (faults.empty()) add_scratch_faults(table, build, faults);
  }
  if (const auto defect = find_defect(info.model.graph, info.kernels))
    faults.push_back(fmt::format("{}: {}, so its answers depend on the plan", table.name, *defect));
  return faults;
}

// What a kernel does to a model without a plan is no fault of the file.
std::vector<std::string> describe_runtime_faults(const Table& table) {
  const Model& model = table.model->model;
  std::vector<std::string> faults = model.faults;
  if (!model.has_plan()) return faults;
  for (std::string& fault : describe_kernel_faults(table)) faults.push_back(std::move(fault));
  return faults;
}

std::vector<std::string> describe_model_faults(const Table& table) {
  std::vector<std::string> faults = describe_offences(table, examine_table(table));
  for (std::string& fault : describe_runtime_faults(table)) faults.push_back(std::move(fault));
  return faults;
}

std::vector<KernelSetFigures> figures_by_kernel_set(const ModelInfo& info) {
  std::vector<KernelSetFigures> sets;
  for (const Kernels set : subsets_of(Kernels::All)) {
    Model model = info.model;
    model.options.keep_inputs = model.options.keep_inputs && model.has_plan();
    const Table table = tabulate(std::move(model), Reuse::Overlap, set);
    sets.push_back({set,
                    describe_model_faults(table).empty() && describe_kernel_faults(table).empty(),
                    info.footprint(set, info.model.offsets), info.footprint(set, {}).head});
  }
  return sets;
}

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
