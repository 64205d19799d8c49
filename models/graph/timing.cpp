#include "models/graph/timing.h"

namespace idealloc {
namespace {

constexpr std::size_t kDeepestCall = 100;
constexpr std::size_t kMostUses = 20'000'000;

class Walk {
 public:
  Walk(const Graph& graph, Timing& timing) : graph_(graph), timing_(timing) {}

  void enter(std::size_t index, std::size_t depth) {
    if (depth > kDeepestCall)
      throw Error("subgraph " + std::to_string(index) + " is called recursively");
    const Subgraph& subgraph = graph_.subgraphs[index];
    advance({index, {}}, subgraph.inputs.size() + subgraph.outputs.size());
    start(subgraph.inputs);
    for (std::size_t position = 0; position < subgraph.operators.size(); ++position) {
      const Operator& op = subgraph.operators[position];
      advance({index, position}, op.inputs.size() + op.outputs.size());
      start(op.outputs);
      start(timing_.operators[index][position]);
      for (const std::size_t callee : op.calls) enter(callee, depth + 1);
      extend(op.inputs);
      extend(op.outputs);
      timing_.operators[index][position].last = now();
    }
    start(subgraph.outputs);
  }

 private:
  Time now() const { return timing_.whole_run().last; }

  void advance(Moment moment, std::size_t uses) {
    if ((uses_ += uses + 10) > kMostUses)
      throw Error("with each call of a subgraph written out, the model is too long");
    timing_.moments.push_back(moment);
  }

  void start(Lifetime& lifetime) const {
    lifetime = {lifetime.first < 0 ? now() : lifetime.first, now()};
  }
  void start(const std::vector<TensorIndex>& tensors) {
    for (const TensorIndex tensor : tensors) start(timing_.tensors[tensor]);
  }
  void extend(const std::vector<TensorIndex>& tensors) {
    for (const TensorIndex tensor : tensors) timing_.tensors[tensor].last = now();
  }

  const Graph& graph_;
  Timing& timing_;
  std::size_t uses_ = 0;
};

}  // namespace

Timing::Timing(const Graph& graph) : tensors(graph.tensors.size()) {
  for (const Subgraph& subgraph : graph.subgraphs)
    operators.emplace_back(subgraph.operators.size());
  Walk(graph, *this).enter(0, 0);
}

std::string label_of(const Graph& graph, Moment moment) {
  const auto& [subgraph, position] = moment;
  const std::string where = subgraph > 0 ? std::to_string(subgraph) + ":" : "";
  if (!position) return where + "inputs";
  return where + std::to_string(*position) + " " +
         graph.subgraphs[subgraph].operators[*position].kind;
}

}  // namespace idealloc
