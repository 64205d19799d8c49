#include "models/graph/sharing.h"

#include <algorithm>

#include "core/jobs/order.h"

namespace idealloc {
namespace {

// A tensor can lie inside only one other. The first to ask for it gets it, with all its views. The
// first so many wishes are those of concatenations. A slice that has lost to one of those may still
// start where its source does.
void add_parts(const std::vector<TensorLink>& wishes, std::size_t joined, std::size_t tensors,
               std::vector<TensorLink>& found) {
  std::vector<TensorIndex> viewed = identity_order(tensors);
  for (const auto& [link, needs, moment] : found) {
    if (link.kind == Link::Kind::Alias) viewed[link.job] = viewed[link.other];
  }
  std::vector<bool> is_taken(tensors);
  for (std::size_t at = 0; at < wishes.size(); ++at) {
    const TensorLink& wish = wishes[at];
    const TensorIndex root = viewed[wish.link.job];
    if (!is_taken[root])
      found.push_back(
          {{Link::Kind::Alias, root, wish.link.other, wish.link.bytes}, wish.needs, wish.moment});
    if (is_taken[root] && at >= joined && wish.link.bytes == 0)
      found.push_back(
          {{Link::Kind::InPlace, wish.link.job, wish.link.other}, wish.needs, wish.moment});
    is_taken[root] = true;
  }
}

}  // namespace

Uses::Uses(const Graph& graph, SharingRules rules)
    : graph_(graph), rules_(rules), uses_(graph.tensors.size()) {
  for (TensorIndex tensor = 0; tensor < uses_.size(); ++tensor) uses_[tensor].original = tensor;
  for (const Subgraph& subgraph : graph.subgraphs) survey(subgraph);
  for (const TensorIndex input : graph.subgraphs[0].inputs)
    uses_[input].is_kept |= rules.keep_inputs;
  for (const Subgraph& subgraph : graph.subgraphs) {
    for (const Operator& op : subgraph.operators) {
      for (const Share& share : op.shares) {
        if (is_view(op, share)) uses_[op.outputs[0]].original = uses_[share.input].original;
      }
    }
  }
}

void Uses::survey(const Subgraph& subgraph) {
  const auto write = [&](TensorUse& use) {
    use.is_regular = !use.is_named;
    use.is_named = use.is_written = true;
  };
  for (const TensorIndex input : subgraph.inputs) write(uses_[input]);
  for (const Operator& op : subgraph.operators) {
    for (const TensorIndex input : op.inputs) {
      uses_[input].is_named = true;
      uses_[input].is_exposed |= op.is_unknown;
    }
    for (const TensorIndex output : op.outputs) {
      write(uses_[output]);
      uses_[output].is_exposed |= op.is_unknown;
    }
  }
  for (const TensorIndex output : subgraph.outputs)
    uses_[output].is_named = uses_[output].is_kept = true;
}

bool Uses::is_plain(TensorIndex tensor) const {
  return graph_.tensors[tensor].is_planned() && !graph_.tensors[tensor].is_left_to_runtime &&
         uses_[tensor].is_written && uses_[tensor].is_regular;
}

bool Uses::may_share(TensorIndex a, TensorIndex b) const {
  return is_plain(a) && is_plain(b) && graph_.tensors[a].pool == graph_.tensors[b].pool;
}

bool Uses::allows(const TensorPart& part) const {
  return rules_.reuse >= Reuse::Views && may_share(part.part, part.whole) &&
         !uses_[part.part].is_exposed && !uses_[part.whole].is_exposed &&
         part.offset % graph_.tensors[part.whole].alignment == 0;
}

bool Uses::allows(const Operator& op, const Share& share) const {
  const auto is_twin = [&](TensorIndex other) {
    return other != share.input && uses_[other].original == uses_[share.input].original;
  };
  return share.needs <= rules_.reuse && may_share(share.input, op.outputs[0]) &&
         std::ranges::none_of(op.inputs, is_twin);
}

bool Uses::is_view(const Operator& op, const Share& share) const {
  return share.needs == Reuse::Views && allows(op, share) && !uses_[share.input].is_exposed &&
         !uses_[op.outputs[0]].is_exposed;
}

std::vector<TensorLink> find_sharing(const Graph& graph, const Uses& uses) {
  // By original: the position of the last operator that needs those of its copies made so far.
  std::vector<std::size_t> needed_until(graph.tensors.size());
  std::vector<std::size_t> last_read(graph.tensors.size());
  std::vector<TensorLink> found;
  std::vector<TensorLink> joined;
  std::vector<TensorLink> sliced;
  for (std::size_t index = 0; index < graph.subgraphs.size(); ++index) {
    const std::vector<Operator>& operators = graph.subgraphs[index].operators;
    for (std::size_t position = 0; position < operators.size(); ++position) {
      for (const TensorIndex input : operators[position].inputs) last_read[input] = position;
    }
    const auto add = [&](const std::vector<TensorIndex>& tensors) {
      for (const TensorIndex tensor : tensors) {
        std::size_t& until = needed_until[uses[tensor].original];
        until = std::max(until, uses[tensor].is_kept ? operators.size() : last_read[tensor]);
      }
    };
    add(graph.subgraphs[index].inputs);
    for (std::size_t position = 0; position < operators.size(); ++position) {
      const Operator& op = operators[position];
      for (const Share& share : op.shares) {
        const bool lives_on = needed_until[uses[share.input].original] > position;
        if (lives_on ? !uses.is_view(op, share) : !uses.allows(op, share)) continue;
        Link link{Link::Kind::InPlace, op.outputs[0], share.input, share.distance};
        if (lives_on) link.kind = Link::Kind::Alias;
        if (share.needs == Reuse::Overlap) link.kind = Link::Kind::Overlap;
        found.push_back({link, share.needs, {index, position}});
      }
      for (const TensorPart& part : op.parts) {
        const bool is_slice = part.part == op.outputs[0];
        if (!uses.allows(part) || (!is_slice && needed_until[uses[part.part].original] > position))
          continue;
        (is_slice ? sliced : joined)
            .push_back({{Link::Kind::Alias, part.part, part.whole, part.offset},
                        Reuse::Views,
                        {index, position}});
      }
      add(op.outputs);
    }
  }
  sliced.insert(sliced.begin(), joined.begin(), joined.end());
  add_parts(sliced, joined.size(), graph.tensors.size(), found);
  return found;
}

}  // namespace idealloc
