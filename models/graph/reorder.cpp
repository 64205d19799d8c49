// The live bytes depend only on which operators have run. So the search goes through those sets,
// layer by layer, and keeps the lowest peak on the way to each. Where a layer has too many, it
// keeps those with the fewest live bytes, and is no longer exact.
#include "models/graph/reorder.h"

#include <cassert>
#include "core/jobs/random.h"
#include "models/graph/step_costs.h"

namespace idealloc {
namespace {

// Steps tried, for the whole graph: about a fifth of a second.
constexpr std::uint64_t kBudget = 3'000'000;
constexpr std::size_t kFirstWidth = 4;
constexpr std::size_t kWidthGrowth = 6;

struct Move {
  std::uint64_t hash;  // Of the set that it leads to.
  Bytes peak;
  Bytes load;
  JobIndex from;
  JobIndex op;
};

struct State {
  Move last;
  OperatorSet done;
  Order ready;
};

class OrderSearch {
 public:
  OrderSearch(const StepCosts& costs, std::uint64_t budget, const Deadline& deadline)
      : costs_(costs),
        budget_(budget),
        deadline_(deadline),
        best_(identity_order(costs.size())),
        peak_(costs.peak_of(best_)) {
    Random random(0);
    for (std::size_t op = 0; op < costs.size(); ++op) keys_.push_back(random.next());
  }

  // Returns a lower bound of the peak.
  Bytes run() {
    if (!costs_.is_regular()) return costs_.floor();
    for (std::size_t width = kFirstWidth; peak_ > costs_.floor();) {
      const Bytes before = peak_;
      if (pass(width)) break;
      if (spent_ > budget_) return costs_.floor();
      if (peak_ == before) width *= kWidthGrowth;
    }
    return peak_;
  }

  const Order& best() const { return best_; }

 private:
  // Looks for a peak below the best. Returns whether it left nothing out.
  bool pass(std::size_t width) {
    State start{{0, costs_.floor(), costs_.load_at_start(), 0, 0}, OperatorSet(costs_.size()), {}};
    for (JobIndex op = 0; op < costs_.size(); ++op) {
      if (costs_.before(op).empty()) start.ready.push_back(op);
    }
    std::vector<State> layer{start};
    std::vector<std::vector<Move>> history;
    bool is_whole = true;
    while (history.size() < costs_.size()) {
      if (deadline_.has_passed()) budget_ = 0;
      std::vector<Move> moves;
      for (JobIndex from = 0; from < layer.size(); ++from) add_moves(layer[from], from, moves);
      is_whole &= narrow(moves, spent_ > budget_ ? kFirstWidth : width);
      if (moves.empty()) return is_whole;
      std::vector<State> next;
      for (const Move& move : moves) next.push_back(state_after(layer[move.from], move));
      layer = std::move(next);
      history.push_back(std::move(moves));
    }
    peak_ = layer[0].last.peak;
    for (std::size_t depth = history.size(), at = 0; depth-- > 0; at = history[depth][at].from)
      best_[depth] = history[depth][at].op;
    return is_whole;
  }

  // An operator that neither raises the peak nor leaves more bytes live may as well run at once.
  void add_moves(const State& state, JobIndex from, std::vector<Move>& moves) {
    const std::size_t first = moves.size();
    const Move& last = state.last;
    spent_ += state.ready.size() + 2 + costs_.size() / 1024;
    for (const JobIndex op : state.ready) {
      const auto [during, change] = costs_.cost(op, state.done);
      const Bytes peak = std::max(last.peak, last.load + during);
      const bool is_free = peak == last.peak && change <= 0;
      if (is_free) moves.resize(first);
      if (peak < peak_)
        moves.push_back({last.hash ^ keys_[op], peak, last.load + change, from, op});
      if (is_free) return;
    }
  }

  // Returns whether every set is still there.
  static bool narrow(std::vector<Move>& moves, std::size_t width) {
    std::ranges::sort(moves, {}, [](const Move& move) {
      return std::tuple(move.load, move.hash, move.peak, move.from);
    });
    const auto is_same_set = [](const Move& a, const Move& b) { return a.hash == b.hash; };
    moves.erase(std::unique(moves.begin(), moves.end(), is_same_set), moves.end());
    if (moves.size() <= width) return true;
    moves.resize(width);
    moves.shrink_to_fit();
    return false;
  }

  State state_after(const State& state, const Move& move) const {
    State next{move, state.done, state.ready};
    next.done.add(move.op);
    std::erase(next.ready, move.op);
    for (const JobIndex op : costs_.after(move.op)) {
      const auto is_done = [&](JobIndex earlier) { return next.done.contains(earlier); };
      if (std::ranges::all_of(costs_.before(op), is_done)) next.ready.push_back(op);
    }
    return next;
  }

  const StepCosts& costs_;
  std::uint64_t budget_;
  const Deadline& deadline_;
  std::uint64_t spent_ = 0;
  std::vector<std::uint64_t> keys_;
  Order best_;
  Bytes peak_;
};

}  // namespace

Orders present_orders(const Graph& graph) {
  Orders orders;
  for (const Subgraph& subgraph : graph.subgraphs)
    orders.push_back(identity_order(subgraph.operators.size()));
  return orders;
}

Reordering find_orders(const Graph& graph, SharingRules rules, BuildIndex build,
                       const Deadline& deadline) {
  constexpr Bytes kNotYet = -1;
  const Uses uses(graph, rules);
  Orders orders = present_orders(graph);
  std::size_t operators = 1;
  for (const Order& order : orders) operators += order.size();
  std::vector<Bytes> bounds(orders.size(), kNotYet);
  const std::function<void(std::size_t)> solve = [&](std::size_t index) {
    if (bounds[index] != kNotYet) return;
    const Subgraph& subgraph = graph.subgraphs[index];
    for (const Operator& op : subgraph.operators) std::ranges::for_each(op.calls, solve);
    const StepCosts costs(graph, subgraph, uses, bounds, build);
    OrderSearch search(costs, kBudget * costs.size() / operators, deadline);
    bounds[index] = search.run();
    orders[index] = search.best();
  };
  solve(0);
  return {orders, bounds[0]};
}

Graph reordered(Graph graph, const Orders& orders) {
  assert(orders.size() == graph.subgraphs.size());
  for (std::size_t index = 0; index < orders.size(); ++index)
    graph.subgraphs[index].operators = pick(graph.subgraphs[index].operators, orders[index]);
  return graph;
}

}  // namespace idealloc
