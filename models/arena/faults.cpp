#include "models/arena/faults.h"

#include <fmt/format.h>

#include <fmt/ranges.h>

#include <set>

#include "adapter/table/checked_table.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

void add_scratch_faults(const Table& table, const ModelInfo& info, BuildIndex build,
                        std::vector<std::string>& faults) {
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

std::string describe_lacks(const Graph& graph, const std::vector<BuildIndex>& builds) {
  std::set<std::string> lacks;
  for (const Subgraph& subgraph : graph.subgraphs) {
    for (const Operator& op : subgraph.operators) {
      for (const BuildIndex build : builds) lacks.insert(op.kernel(build).lack);
    }
  }
  lacks.erase("");
  return printable(fmt::format("{}", fmt::join(lacks, "; ")));
}

std::string why_no_plan_holds(const Model& model) {
  if (!model.why_sizes_are_unsure.empty()) return model.why_sizes_are_unsure;
  return find_defect(model.graph, model.options.kernels).value_or("");
}

std::vector<std::string> describe_kernel_faults(const Table& table, const ModelInfo& info) {
  std::vector<std::string> faults;
  for (const BuildIndex build : builds_of(info.kernels)) {
    if (faults.empty()) add_scratch_faults(table, info, build, faults);
  }
  if (const auto defect = find_defect(info.model.graph, info.kernels))
    faults.push_back(fmt::format("{}: {}, so its answers depend on the plan", table.name, *defect));
  return faults;
}

std::vector<std::string> describe_model_faults(const Table& table) {
  std::vector<std::string> faults = find_offences(table, table.offsets);
  std::ranges::copy(table.runtime.faults, std::back_inserter(faults));
  return faults;
}

std::vector<KernelSetFigures> figures_by_kernel_set(const ModelInfo& info) {
  std::vector<KernelSetFigures> sets;
  for (const Kernels set : subsets_of(Kernels::All)) {
    Model model = info.model;
    model.options.keep_inputs = model.options.keep_inputs && model.has_plan();
    const Table table = tabulate(std::move(model), Reuse::Overlap, set);
    sets.push_back({set,
                    describe_lacks(info.model.graph, usual_builds_of(set)).empty() &&
                        describe_model_faults(table).empty() &&
                        describe_kernel_faults(table, info_of(table)).empty(),
                    info.footprint(set, info.model.offsets), info.footprint(set, {}).head});
  }
  return sets;
}

}  // namespace idealloc
