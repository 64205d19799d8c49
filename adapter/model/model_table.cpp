#include "adapter/model/model_table.h"

#include <fmt/format.h>

#include "adapter/kernels/kernels.h"
#include "adapter/model/accelerator.h"
#include "adapter/table/link_columns.h"
#include "core/events.h"
#include "core/load.h"
#include "core/text.h"

namespace idealloc {
namespace {

Timing timing_of(const Model& model) try {
  return Timing(model.graph);
} catch (const Error& error) {
  throw Error(model.name + ": " + error.what());
}

Peak peak_of(const ModelInfo& info, PackedProblem problem) {
  Peak of_accelerator{info.workspace()};
  std::map<Time, Bytes> scratch_at;
  for (const auto& [job, used, moment] : scratch_of(info.model.graph, info.timing, info.build)) {
    problem.jobs.push_back(job);
    const Operator& op = info.model.graph.subgraphs[moment.subgraph].operators[*moment.position];
    if (!info.model.accelerator || op.kind != info.model.accelerator->name) continue;
    const Bytes load = info.workspace() + (scratch_at[job.lower] += job.size);
    if (load > of_accelerator.load) of_accelerator = {load, job.lower};
  }
  const Peak peak = find_peak(load_over_time(problem, Families(problem)));
  return of_accelerator.load > peak.load ? of_accelerator : peak;
}

}  // namespace

Footprint ModelInfo::footprint(Kernels set, const std::vector<Bytes>& offsets) const {
  Footprint most{.head = -1};
  for (const BuildIndex index : builds_of(set)) {
    if (!kBuilds[index].is_usual()) continue;
    const Bytes head = lay_out(model.graph, timing, offsets, index).head;
    if (head > most.head) most = {index, head, most.whole_arena};
    most.whole_arena =
        std::max(most.whole_arena, tflite::estimate_whole_arena(model.graph, offsets, index, head));
  }
  return most;
}

Bytes ModelInfo::workspace() const {
  Bytes most = 0;
  if (!model.accelerator) return most;
  for (const TensorIndex tensor : model.accelerator->workspaces)
    most = std::max(most, model.graph.tensors[tensor].size());
  return most;
}

std::string ModelInfo::label_at(Time time) const {
  return time < 0 ? "unused" : label_of(model.graph, timing.moments[time]);
}

std::string ModelInfo::describe_peak() const {
  if (peak.time < 0) return "the tensors that the run does not use";
  const auto [subgraph, position] = timing.moments[peak.time];
  const std::string where = subgraph > 0 ? fmt::format(" of subgraph {}", subgraph) : "";
  if (!position) return "the inputs" + where;
  const Operator& op = model.graph.subgraphs[subgraph].operators[*position];
  return fmt::format("operator {}{}, {}{}", *position, where, printable(op.kind),
                     op.outputs.empty()
                         ? ""
                         : ", which writes " + in_quotes(model.graph.tensors[op.outputs[0]].name));
}

Reuse ModelInfo::reuse() const {
  Reuse most = Reuse::None;
  for (const TensorLink& one : sharing) most = std::max(most, one.needs);
  return most;
}

Table tabulate(Model model, Reuse reuse, Kernels kernels) {
  allow_overlaps(model.graph, kernels);
  Timing timing = timing_of(model);
  const auto info =
      std::make_shared<ModelInfo>(ModelInfo{std::move(model), std::move(timing), kernels});
  const Model& own = info->model;
  info->build = info->footprint(kernels, own.offsets).build;
  info->arena = lay_out(own.graph, info->timing, own.offsets, info->build);
  TensorProblem rows(own, info->timing, reuse);

  Table table;
  table.name = own.name;
  table.notes = own.notes;
  table.columns = {
      {"id", Role::Id},     {"lower", Role::Lower},         {"upper", Role::Upper},
      {"size", Role::Size}, {"requested", Role::Requested}, {"alignment", Role::Alignment}};
  PackedColumn offsets;
  for (const TensorIndex tensor : rows.tensors) {
    table.columns[0].cells.push_back(own.graph.tensors[tensor].name);
    table.requested.push_back(own.graph.tensors[tensor].bytes);
    offsets.push_back(info->arena.offsets[tensor]);
  }
  if (own.accelerator && own.has_foreign_plan())
    trust_accelerator(own, info->timing, offsets, rows);
  if (!own.offsets.empty()) rows.keep_links_used_by(offsets);
  table.problem = std::move(rows.problem);
  if (!table.gaps().empty()) table.columns.push_back({"gaps", Role::Gaps});
  add_link_columns(table);
  if (!own.offsets.empty()) table.set_offsets(std::move(offsets));
  info->tensors = std::move(rows.tensors);
  info->sharing = std::move(rows.sharing);
  info->peak = peak_of(*info, table.problem);
  table.model = info;
  return table;
}

}  // namespace idealloc
