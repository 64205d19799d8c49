#include "models/arena/model_table.h"

#include <fmt/format.h>

#include <set>

#include "adapter/table/constraint_columns.h"
#include "core/constraints/load.h"
#include "core/jobs/sweep.h"
#include "core/text/text.h"
#include "models/arena/accelerator.h"
#include "models/arena/faults.h"
#include "models/kernels/kernels.h"

namespace idealloc {
namespace {

Timing timing_of(const Model& model) try {
  return Timing(model.graph);
} catch (const Error& error) {
  throw Error(model.name + ": " + error.what());
}

// Unless it would be blank.
void add_text_column(Table& table, Column column, const Graph& graph,
                     const std::vector<TensorIndex>& tensors, std::string Tensor::*text) {
  for (const TensorIndex tensor : tensors) column.cells.push_back(graph.tensors[tensor].*text);
  if (!column.cells.is_blank()) table.columns.push_back(std::move(column));
}

void add_facts(ModelInfo& info, Table& table) {
  const Model& model = info.model;
  for (const Moment& moment : info.timing.moments)
    info.steps.push_back(label_of(model.graph, moment));
  table.runtime.tflite = model.tflite;
  info.head = info.arena.head;
  for (const TensorIndex tensor : model.accelerator.value_or(Accelerator{}).workspaces)
    info.workspace = std::max(info.workspace, model.graph.tensors[tensor].size());
  info.peak = info.peak_of(table.problem);
  table.runtime.faults = model.faults;
  // What a kernel does to a model without a plan is no fault of the file.
  if (model.has_plan())
    std::ranges::move(describe_kernel_faults(table, info),
                      std::back_inserter(table.runtime.faults));
  if (info.reuse() == Reuse::InPlace)
    table.runtime.assumption = "Elementwise operators must be able to write on their input.";
  if (info.reuse() == Reuse::Overlap)
    table.runtime.assumption =
        fmt::format("Outputs overlap inputs, as is safe for --kernels {}.", name_of(info.kernels));
}

}  // namespace

Footprint ModelInfo::footprint(Kernels set, const std::vector<Bytes>& offsets) const {
  Footprint most{.head = -1};
  for (const BuildIndex index : usual_builds_of(set)) {
    const Bytes of_build = lay_out(model.graph, timing, offsets, index).head;
    if (of_build > most.head) most = {index, of_build, most.whole_arena};
    most.whole_arena =
        std::max(most.whole_arena, whole_arena_of(model.graph, offsets, index, of_build).total());
  }
  return most;
}

WholeArena ModelInfo::whole_arena_on(BuildIndex on) const {
  return whole_arena_of(model.graph, timing, model.offsets, on);
}

Peak ModelInfo::peak_of(PackedProblem problem) const {
  Peak of_accelerator{workspace};
  std::map<Time, Bytes> scratch_at;
  for (const auto& [job, used, moment] : scratch_of(model.graph, timing, build)) {
    problem.jobs.push_back(job);
    const Operator& op = model.graph.subgraphs[moment.subgraph].operators[*moment.position];
    if (!model.accelerator || op.kind != model.accelerator->name) continue;
    const Bytes load = workspace + (scratch_at[job.lower] += job.size);
    if (load > of_accelerator.load) of_accelerator = {load, job.lower};
  }
  const Peak of_tensors = find_peak(load_over_time(problem, Families(problem)));
  return of_accelerator.load > of_tensors.load ? of_accelerator : of_tensors;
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
      std::make_shared<ModelInfo>(ModelInfo{std::move(model), std::move(timing), reuse, kernels});
  const Model& kept = info->model;
  info->build = info->footprint(kernels, kept.offsets).build;
  info->arena = lay_out(kept.graph, info->timing, kept.offsets, info->build);
  TensorProblem rows(kept, info->timing, reuse);

  Table table;
  table.name = kept.name;
  table.notes = kept.notes;
  table.columns = {
      {"id", Role::Id},     {"lower", Role::Lower},         {"upper", Role::Upper},
      {"size", Role::Size}, {"requested", Role::Requested}, {"alignment", Role::Alignment}};
  PackedColumn offsets;
  for (const TensorIndex tensor : rows.tensors) {
    table.columns[0].cells.push_back(kept.graph.tensors[tensor].name);
    table.requested.push_back(kept.graph.tensors[tensor].bytes);
    offsets.push_back(info->arena.offsets[tensor]);
  }
  if (kept.accelerator && kept.has_foreign_plan())
    trust_accelerator(kept, info->timing, offsets, rows);
  if (!kept.offsets.empty()) rows.keep_links_used_by(offsets);
  table.problem = std::move(rows.problem);
  if (!table.gaps().empty()) table.columns.push_back({"gaps", Role::Gaps});
  add_link_columns(table);
  add_text_column(table, {"call_site"}, kept.graph, rows.tensors, &Tensor::origin);
  if (!kept.offsets.empty()) table.set_offsets(std::move(offsets));
  info->tensors = std::move(rows.tensors);
  info->sharing = std::move(rows.sharing);
  if (!kept.why_sizes_are_unsure.empty()) table.narrowed_to = "the shapes that the file gives";
  add_facts(*info, table);
  table.model = info;
  return table;
}

Table as_plain_buffers(const Table& planned) {
  Model model = info_of(planned).model;
  model.offsets.clear();
  const ModelOptions options = model.options;
  Table table = tabulate(std::move(model), options.reuse, options.kernels);
  if (planned.has(Role::OperatorOrder)) table.set_operator_order(planned.operator_order());
  // A row's columns can name only one link of each kind.
  std::set<std::pair<JobIndex, Link::Kind>> named;
  std::erase_if(table.problem.links,
                [&](const Link& link) { return !named.emplace(link.job, link.kind).second; });
  const std::shared_ptr<const ModelInfo> kept = std::exchange(table.model, {});
  const ModelInfo& info = *kept;
  table.runtime = {};
  const Graph& graph = info.model.graph;
  std::vector<Bytes> traffic(graph.tensors.size());
  for (const Subgraph& subgraph : graph.subgraphs) {
    for (const Operator& op : subgraph.operators) {
      for (const TensorIndex tensor : op.moves_data ? op.inputs : Order{})
        traffic[tensor] += graph.tensors[tensor].bytes;
      for (const TensorIndex tensor : op.outputs) traffic[tensor] += graph.tensors[tensor].bytes;
    }
  }
  Column& column = table.columns.emplace_back(Column{"traffic"});
  for (const TensorIndex tensor : info.tensors) {
    column.cells.push_back(std::to_string(traffic[tensor]));
    column.is_json.push_back(true);
  }
  add_text_column(table, {"pool", Role::Pool}, graph, info.tensors, &Tensor::pool);
  return table;
}

}  // namespace idealloc
