#include "models/arena/accelerator.h"

#include <map>
#include <set>

#include "core/jobs/order.h"

namespace idealloc {
namespace {

// An operator that runs on the accelerator, with the rows of its tensors but for the workspaces.
struct Offloaded {
  Moment moment;
  Lifetime lifetime;
  Order inputs;
  Order outputs;
};

Order rows_of(const std::vector<TensorIndex>& tensors, const TensorProblem& rows) {
  Order found;
  for (const TensorIndex tensor : tensors) {
    const auto at = std::ranges::lower_bound(rows.tensors, tensor);
    const auto row = static_cast<JobIndex>(at - rows.tensors.begin());
    if (at != rows.tensors.end() && *at == tensor && !rows.problem.gaps.contains(row))
      found.push_back(row);
  }
  return found;
}

std::vector<Offloaded> find_offloaded(const Model& model, const Timing& timing,
                                      const TensorProblem& rows) {
  std::vector<Offloaded> all;
  for (std::size_t index = 0; index < model.graph.subgraphs.size(); ++index) {
    const std::vector<Operator>& operators = model.graph.subgraphs[index].operators;
    for (std::size_t position = 0; position < operators.size(); ++position) {
      const Operator& op = operators[position];
      if (op.kind != model.accelerator->name) continue;
      all.push_back({{index, position},
                     timing.operators[index][position],
                     rows_of(op.inputs, rows),
                     rows_of(op.outputs, rows)});
    }
  }
  return all;
}

// Vela lists a variable as an input, which is either marked as one or never written, and again as
// an output at the same offset for each time that it is written. Returns the rows of them all.
std::set<JobIndex> alias_variables(const Graph& graph, const std::vector<Offloaded>& offloaded,
                                   const PackedColumn& offsets, TensorProblem& rows) {
  const auto place_of = [&](JobIndex row) {
    return std::pair(offsets[row], rows.problem.jobs[row].size);
  };
  std::map<std::pair<Bytes, Bytes>, JobIndex> variable_at;
  for (const Offloaded& op : offloaded) {
    for (const JobIndex row : op.inputs) {
      if (graph.tensors[rows.tensors[row]].home == Tensor::Home::State ||
          rows.problem.jobs[row].lower < 0)
        variable_at.emplace(place_of(row), row);
    }
  }
  std::set<JobIndex> variables;
  for (const Offloaded& op : offloaded) {
    for (const Order* list : {&op.inputs, &op.outputs}) {
      for (const JobIndex row : *list) {
        const auto found = variable_at.find(place_of(row));
        if (found != variable_at.end() && variables.insert(row).second && found->second != row)
          rows.sharing.push_back({{Link::Kind::Alias, row, found->second}, Reuse::None, op.moment});
      }
    }
  }
  return variables;
}

}  // namespace

void trust_accelerator(const Model& model, const Timing& timing, const PackedColumn& offsets,
                       TensorProblem& rows) {
  const std::vector<Offloaded> offloaded = find_offloaded(model, timing, rows);
  const std::set<JobIndex> variables = alias_variables(model.graph, offloaded, offsets, rows);
  for (const Offloaded& op : offloaded) {
    for (const JobIndex read : op.inputs) {
      const Job input = rows.problem.jobs[read];
      if (variables.contains(read) || input.lower >= op.lifetime.first ||
          input.upper != op.lifetime.last + 1)
        continue;
      for (const JobIndex written : op.outputs) {
        if (variables.contains(written) || rows.problem.jobs[written].lower != op.lifetime.first)
          continue;
        Link link{Link::Kind::Overlap, written, read};
        if (offsets[written] > offsets[read]) std::swap(link.job, link.other);
        rows.sharing.push_back({link, Reuse::None, op.moment});
      }
    }
  }
}

}  // namespace idealloc
