// What running one operator costs, given only which others have run.
#pragma once

#include <unordered_map>

#include "core/jobs/order.h"
#include "models/graph/sharing.h"

namespace idealloc {

// Positions of operators.
class OperatorSet {
 public:
  explicit OperatorSet(std::size_t operators) : words_((operators + 63) / 64) {}

  bool contains(JobIndex op) const { return (words_[op / 64] >> op % 64 & 1) != 0; }
  void add(JobIndex op) { words_[op / 64] |= std::uint64_t{1} << op % 64; }

 private:
  std::vector<std::uint64_t> words_;
};

struct StepCost {
  Bytes during;  // The bytes that are live while it runs, beyond those live before.
  Bytes change;  // The same, after it.
};

// Of one subgraph. A tensor and its views count as one block. A slice counts as a copy.
class StepCosts {
 public:
  // `peaks` are those of the subgraphs that it calls.
  StepCosts(const Graph& graph, const Subgraph& subgraph, const Uses& uses,
            const std::vector<Bytes>& peaks, BuildIndex build);

  std::size_t size() const { return steps_.size(); }
  // Whether every tensor has one value, so that the order is free to change.
  bool is_regular() const { return is_regular_; }
  // That of the inputs, less those that nothing reads.
  Bytes load_at_start() const { return load_at_start_; }
  // No order has a lower peak.
  Bytes floor() const { return floor_; }

  const Order& before(JobIndex op) const { return steps_[op].before; }
  const Order& after(JobIndex op) const { return steps_[op].after; }
  StepCost cost(JobIndex op, const OperatorSet& done) const;
  Bytes peak_of(const Order& order) const;

 private:
  struct Block {
    Bytes size = 0;
    bool is_kept = false;
    Order readers = {};
  };
  struct Read {
    std::size_t block;
    Bytes saving;  // If the operator is the block's last reader.
  };
  struct Step {
    StepCost alone{0, 0};
    std::vector<Read> reads;
    Order before;
    Order after;
    bool is_concatenation = false;  // Its output can lie on all its inputs at once.

    Bytes add_saving(Bytes so_far, const Read& read) const {
      return is_concatenation ? so_far + read.saving : std::max(so_far, read.saving);
    }
  };

  void add_dependencies(const Subgraph& subgraph, const Uses& uses);
  void add_reads(const Graph& graph, const Subgraph& subgraph, const Uses& uses);
  void add_writes(const Graph& graph, const Subgraph& subgraph, const Uses& uses);
  std::size_t block_of(const Graph& graph, const Uses& uses, TensorIndex tensor);

  std::vector<Step> steps_;
  std::vector<Block> blocks_;
  std::unordered_map<TensorIndex, std::size_t> block_of_original_;
  bool is_regular_ = true;
  Bytes load_of_inputs_ = 0;
  Bytes load_at_start_ = 0;
  Bytes floor_ = 0;
};

}  // namespace idealloc
