#include "adapter/model/model_table.h"

#include <fmt/format.h>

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

// Only its compiler knows in which order an accelerator reads and writes.
void trust_accelerator(const ModelInfo& info, const PackedColumn& offsets, TensorProblem& rows) {
  const auto row_of = [&](TensorIndex tensor) -> std::optional<JobIndex> {
    const auto found = std::ranges::lower_bound(rows.tensors, tensor);
    if (found == rows.tensors.end() || *found != tensor) return {};
    return static_cast<JobIndex>(found - rows.tensors.begin());
  };
  const std::vector<Operator>& operators = info.model.graph.subgraphs[0].operators;
  for (std::size_t position = 0; position < operators.size(); ++position) {
    const Operator& op = operators[position];
    if (op.kind != info.model.accelerator->name) continue;
    const Lifetime lifetime = info.timing.operators[0][position];
    for (const TensorIndex input : op.inputs) {
      for (const TensorIndex output : op.outputs) {
        const auto read = row_of(input);
        const auto written = row_of(output);
        if (!read || !written || rows.problem.gaps.contains(*read) ||
            rows.problem.jobs[*read].lower >= lifetime.first ||
            rows.problem.jobs[*read].upper != lifetime.last + 1 ||
            rows.problem.jobs[*written].lower != lifetime.first)
          continue;
        Link link{Link::Kind::Overlap, *written, *read};
        if (offsets[*written] > offsets[*read]) std::swap(link.job, link.other);
        rows.sharing.push_back({link, Reuse::None, {0, position}});
      }
    }
  }
}

Time peak_time_of(const ModelInfo& info, PackedProblem problem) {
  for (const Scratch& scratch : scratch_of(info.model.graph, info.timing))
    problem.jobs.push_back(scratch.job);
  return find_peak(load_over_time(problem, Families(problem))).time;
}

}  // namespace

std::string ModelInfo::label_at(Time time) const {
  return time < 0 ? "unused" : label_of(model.graph, timing.moments[time]);
}

std::string ModelInfo::describe_peak() const {
  if (peak_time < 0) return "the tensors that the run does not use";
  const auto [subgraph, position] = timing.moments[peak_time];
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

Table tabulate(Model model, Reuse reuse) {
  Timing timing = timing_of(model);
  const auto info = std::make_shared<ModelInfo>(ModelInfo{std::move(model), std::move(timing)});
  const Model& own = info->model;
  info->arena = lay_out(own.graph, info->timing, own.offsets);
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
  if (own.accelerator && own.has_foreign_plan()) trust_accelerator(*info, offsets, rows);
  if (!own.offsets.empty()) rows.keep_links_used_by(offsets);
  table.problem = std::move(rows.problem);
  if (!table.gaps().empty()) table.columns.push_back({"gaps", Role::Gaps});
  add_link_columns(table);
  if (!own.offsets.empty()) table.set_offsets(std::move(offsets));
  info->sharing = std::move(rows.sharing);
  info->peak_time = peak_time_of(*info, table.problem);
  table.model = info;
  return table;
}

}  // namespace idealloc
