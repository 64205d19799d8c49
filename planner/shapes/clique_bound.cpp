#include "planner/shapes/clique_bound.h"

namespace idealloc {
namespace {

// A range of one family's bytes. Two are neighbours if no plan lets them overlap.
struct Node {
  Bytes weight;
  Order neighbours = {};  // Ascending.
};

std::vector<Node> make_graph(const Pairs& pairs) {
  std::vector<Node> nodes;
  Order first_node;
  for (const Pairs::Family& family : pairs.families) {
    first_node.push_back(static_cast<JobIndex>(nodes.size()));
    for (const Range& range : family.ranges) nodes.push_back({range.high - range.low});
  }
  for (const auto& [lower, upper, over, under] : pairs.choices) {
    JobIndex a = first_node[lower];
    for (const Range& x : pairs.families[lower].ranges) {
      JobIndex b = first_node[upper];
      for (const Range& y : pairs.families[upper].ranges) {
        if (over >= x.high - y.low && under >= y.high - x.low) {
          nodes[a].neighbours.push_back(b);
          nodes[b].neighbours.push_back(a);
        }
        ++b;
      }
      ++a;
    }
  }
  for (Node& node : nodes) std::ranges::sort(node.neighbours);
  return nodes;
}

// Branch and bound, on one node's later neighbours at a time. A clique has at most one node of each
// colour, which bounds what the candidates can add.
class CliqueSearch {
 public:
  CliqueSearch(std::vector<Node> nodes, Bytes known, Meter& meter)
      : nodes_(std::move(nodes)), best_(known), meter_(meter), position_(nodes_.size(), kNowhere) {}

  Bytes run() {
    const auto weight_of = [&](const Order& nodes) {
      Bytes sum = 0;
      for (const JobIndex node : nodes) sum = saturating_add(sum, nodes_[node].weight);
      return sum;
    };
    std::vector<Bytes> around;
    for (const Node& node : nodes_) around.push_back(weight_of(node.neighbours));
    std::vector<bool> is_done(nodes_.size());
    for (const JobIndex node : order_by(nodes_.size(), [&](JobIndex at) { return -around[at]; })) {
      is_done[node] = true;
      Order local = nodes_[node].neighbours;
      std::erase_if(local, [&](JobIndex other) { return is_done[other]; });
      if (meter_.exhausted()) break;
      if (weight_of(local) <= best_ - nodes_[node].weight) continue;
      sort_by(local, [&](JobIndex other) { return -nodes_[other].weight; });
      look_at(local);
      grow(nodes_[node].weight, identity_order(local.size()));
    }
    return best_;
  }

 private:
  static constexpr JobIndex kNowhere = UINT32_MAX;

  void look_at(const Order& local) {
    weights_.clear();
    for (const JobIndex node : local) {
      position_[node] = static_cast<JobIndex>(weights_.size());
      weights_.push_back(nodes_[node].weight);
    }
    adjacent_.assign(local.size() * local.size(), 0);
    for (const JobIndex node : local) {
      for (const JobIndex other : nodes_[node].neighbours) {
        if (position_[other] != kNowhere)
          adjacent_[position_[node] * local.size() + position_[other]] = 1;
      }
      meter_.spend(2 * nodes_[node].neighbours.size());
    }
    for (const JobIndex node : local) position_[node] = kNowhere;
  }

  bool are_adjacent(JobIndex a, JobIndex b) const {
    return adjacent_[a * weights_.size() + b] != 0;
  }

  // The candidates are heaviest first, and adjacent to all of the clique so far.
  void grow(Bytes weight, Order candidates) {
    best_ = std::max(best_, weight);
    meter_.spend(100 + 2 * candidates.size() * candidates.size());
    Order coloured;
    std::vector<Bytes> most_up_to;
    for (Order rest = candidates; !rest.empty();) {
      const auto first = std::ssize(coloured);
      const Bytes most = (most_up_to.empty() ? 0 : most_up_to.back()) + weights_[rest[0]];
      std::erase_if(rest, [&](JobIndex node) {
        const auto is_neighbour = [&](JobIndex other) { return are_adjacent(node, other); };
        if (std::any_of(coloured.begin() + first, coloured.end(), is_neighbour)) return false;
        coloured.push_back(node);
        return true;
      });
      most_up_to.resize(coloured.size(), most);
    }
    for (std::size_t at = coloured.size();
         at-- > 0 && weight + most_up_to[at] > best_ && !meter_.exhausted();) {
      const JobIndex node = coloured[at];
      std::erase(candidates, node);
      Order next = candidates;
      std::erase_if(next, [&](JobIndex other) { return !are_adjacent(node, other); });
      grow(weight + weights_[node], std::move(next));
    }
  }

  std::vector<Node> nodes_;
  Bytes best_;
  Meter& meter_;
  // Of the neighbours being looked at.
  Order position_;
  std::vector<Bytes> weights_;
  std::vector<std::uint8_t> adjacent_;
};

}  // namespace

Bytes clique_bound(const Pairs& pairs, Bytes known, Meter& meter) {
  return CliqueSearch(make_graph(pairs), known, meter).run();
}

}  // namespace idealloc
