#include "models/search/model_targets.h"

namespace idealloc {
namespace {

bool ask_alike(const Graph& graph, BuildIndex a, BuildIndex b) {
  return std::ranges::all_of(graph.subgraphs, [&](const Subgraph& subgraph) {
    return std::ranges::all_of(subgraph.operators, [&](const Operator& op) {
      return op.kernel(a).scratch == op.kernel(b).scratch &&
             op.kernel(a).first_scratch_used == op.kernel(b).first_scratch_used;
    });
  });
}

}  // namespace

Targets::Targets(const Model& model) {
  // The runtime's own planner overwrites the inputs, so it is no yardstick if they are to be kept.
  const bool has_limits = model.tflite && !model.options.keep_inputs;
  const Timing timing(model.graph);
  std::vector<Bytes> heads;
  bool is_corrupt = false;
  for (const BuildIndex build : builds_of(model.options.kernels)) {
    const auto twin = std::ranges::find_if(
        targets_, [&](const Target& other) { return ask_alike(model.graph, build, other.build); });
    if (twin != targets_.end()) {
      twin->is_usual = twin->is_usual || kBuilds[build].is_usual();
      continue;
    }
    const Arena unplanned = lay_out(model.graph, timing, {}, build);
    heads.push_back(unplanned.head);
    is_corrupt = is_corrupt || unplanned.is_corrupt;
    targets_.push_back({build, kBuilds[build].is_usual(), has_limits ? heads.back() : kMaxBytes});
  }
  runtime_score_ = score(heads);
  runtime_score_.is_harmful = is_corrupt;
}

Score Targets::score(const std::vector<Bytes>& heads) const {
  Score score{false, 0};
  for (std::size_t at = 0; at < targets_.size(); ++at) {
    score.is_harmful = score.is_harmful || heads[at] > targets_[at].limit;
    if (targets_[at].is_usual) score.head = std::max(score.head, heads[at]);
    (targets_[at].is_usual ? score.usual_heads : score.other_heads) += heads[at];
  }
  return score;
}

}  // namespace idealloc
