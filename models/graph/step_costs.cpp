#include "models/graph/step_costs.h"

#include <map>

namespace idealloc {
namespace {

// Effects stay in order, and the read of a variable between those that may change it.
class EffectOrder {
 public:
  // Adds the operators that must run before this one.
  void add(JobIndex at, const Operator& op, Order& before) {
    const auto follow = [&](const std::string& variable) {
      if (const auto last = last_changes_.find(variable); last != last_changes_.end())
        before.push_back(last->second);
    };
    if (!op.has_effects) {
      if (op.variable.empty()) return;
      follow(op.variable);
      follow("");
      reads_.emplace(op.variable, at);
      return;
    }
    if (last_effect_) before.push_back(*last_effect_);
    last_effect_ = last_changes_[op.variable] = at;
    const auto [first, end] = op.variable.empty() ? std::pair(reads_.begin(), reads_.end())
                                                  : reads_.equal_range(op.variable);
    for (auto read = first; read != end; ++read) before.push_back(read->second);
    reads_.erase(first, end);
  }

 private:
  std::optional<JobIndex> last_effect_;
  std::map<std::string, JobIndex> last_changes_;
  std::multimap<std::string, JobIndex> reads_;  // Since those.
};

}  // namespace

StepCosts::StepCosts(const Graph& graph, const Subgraph& subgraph, const Uses& uses,
                     const std::vector<Bytes>& peaks, BuildIndex build)
    : steps_(subgraph.operators.size()) {
  add_dependencies(subgraph, uses);
  add_reads(graph, subgraph, uses);
  add_writes(graph, subgraph, uses);
  floor_ = load_of_inputs_;
  for (std::size_t at = 0; at < size(); ++at) {
    const Operator& op = subgraph.operators[at];
    Step& step = steps_[at];
    Bytes called = 0;
    for (const std::size_t callee : op.calls) called = std::max(called, peaks[callee]);
    step.alone.during += called;
    for (const Bytes bytes : op.kernel(build).scratch) step.alone.during += aligned_size(bytes);
    Bytes read = 0;
    Bytes saving = 0;
    for (const Read& one : step.reads) {
      read += blocks_[one.block].size;
      saving = step.add_saving(saving, one);
    }
    floor_ = std::max(floor_, read + step.alone.during - saving);
  }
}

void StepCosts::add_dependencies(const Subgraph& subgraph, const Uses& uses) {
  std::unordered_map<TensorIndex, JobIndex> writers;
  EffectOrder effects;
  for (JobIndex at = 0; at < size(); ++at) {
    const Operator& op = subgraph.operators[at];
    Order& before = steps_[at].before;
    for (const TensorIndex input : op.inputs) {
      if (const auto writer = writers.find(input); writer != writers.end())
        before.push_back(writer->second);
    }
    effects.add(at, op, before);
    std::ranges::sort(before);
    before.erase(std::unique(before.begin(), before.end()), before.end());
    for (const JobIndex earlier : before) steps_[earlier].after.push_back(at);
    for (const TensorIndex output : op.outputs) {
      writers[output] = at;
      is_regular_ = is_regular_ && uses[output].is_regular;
    }
  }
}

std::size_t StepCosts::block_of(const Graph& graph, const Uses& uses, TensorIndex tensor) {
  const auto [entry, is_new] =
      block_of_original_.try_emplace(uses[tensor].original, blocks_.size());
  const Tensor& described = graph.tensors[tensor];
  if (is_new) blocks_.push_back({described.is_planned() ? described.size() : 0});
  blocks_[entry->second].is_kept |= uses[tensor].is_kept;
  return entry->second;
}

void StepCosts::add_reads(const Graph& graph, const Subgraph& subgraph, const Uses& uses) {
  for (const TensorIndex output : subgraph.outputs) block_of(graph, uses, output);
  for (JobIndex at = 0; at < size(); ++at) {
    const Operator& op = subgraph.operators[at];
    for (const TensorIndex input : op.inputs) {
      if (!graph.tensors[input].is_planned()) continue;
      Read read{block_of(graph, uses, input), 0};
      Block& block = blocks_[read.block];
      if (!block.readers.empty() && block.readers.back() == at) continue;
      if (block.readers.empty() && !uses[input].is_written && !block.is_kept) {
        load_of_inputs_ += block.size;
        load_at_start_ += block.size;
      }
      block.readers.push_back(at);
      for (const Share& share : op.shares) {
        if (share.input == input && uses.allows(op, share) && !uses.is_view(op, share))
          read.saving = std::min(block.size, graph.tensors[op.outputs[0]].size() - share.distance);
      }
      for (const TensorPart& part : op.parts) {
        if (part.part != input || !uses.allows(part)) continue;
        read.saving = block.size;
        steps_[at].is_concatenation = true;
      }
      steps_[at].reads.push_back(read);
    }
  }
}

void StepCosts::add_writes(const Graph& graph, const Subgraph& subgraph, const Uses& uses) {
  const auto cost_of = [&](const std::vector<TensorIndex>& written) {
    StepCost cost{0, 0};
    for (const TensorIndex tensor : written) {
      if (uses[tensor].original != tensor || !uses[tensor].is_regular) continue;
      const Block& block = blocks_[block_of(graph, uses, tensor)];
      cost.during += block.size;
      if (block.is_kept || !block.readers.empty()) cost.change += block.size;
    }
    return cost;
  };
  const StepCost inputs = cost_of(subgraph.inputs);
  load_of_inputs_ += inputs.during;
  load_at_start_ += inputs.change;
  for (JobIndex at = 0; at < size(); ++at)
    steps_[at].alone = cost_of(subgraph.operators[at].outputs);
}

StepCost StepCosts::cost(JobIndex op, const OperatorSet& done) const {
  const auto has_read = [&](JobIndex reader) { return reader == op || done.contains(reader); };
  StepCost cost = steps_[op].alone;
  Bytes saving = 0;
  for (const Read& read : steps_[op].reads) {
    const Block& block = blocks_[read.block];
    if (block.is_kept || !std::all_of(block.readers.rbegin(), block.readers.rend(), has_read))
      continue;
    cost.change -= block.size;
    saving = steps_[op].add_saving(saving, read);
  }
  cost.during -= saving;
  return cost;
}

Bytes StepCosts::peak_of(const Order& order) const {
  OperatorSet done(size());
  Bytes peak = load_of_inputs_;
  Bytes load = load_at_start_;
  for (const JobIndex op : order) {
    const StepCost step = cost(op, done);
    peak = std::max(peak, load + step.during);
    load += step.change;
    done.add(op);
  }
  return peak;
}

}  // namespace idealloc
