#include "models/search/model_placement.h"

#include <map>

#include "core/constraints/load.h"
#include "core/jobs/sweep.h"
#include "core/text/text.h"
#include "planner/plan.h"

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
  // Kept inputs must lie above the scratch buffers of every build.
  const auto builds = model.options.keep_inputs ? builds_of : planned_builds_of;
  for (const BuildIndex build : builds(model.options.kernels)) {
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

namespace {

Model in_order(Model model, const Orders& orders) {
  model.graph = reordered(std::move(model.graph), orders);
  return model;
}

std::vector<Job> each_buffer(const std::vector<Scratch>& scratch) {
  std::vector<Job> jobs;
  for (const Scratch& one : scratch) jobs.push_back(one.job);
  return jobs;
}

// The runtime may miss the gaps that were left for each of an operator's buffers, but cannot miss
// one gap for them all.
std::vector<Job> one_buffer_each(const std::vector<Scratch>& scratch) {
  std::vector<Job> jobs;
  for (const Scratch& one : scratch) {
    if (jobs.empty() || jobs.back().lower != one.job.lower)
      jobs.push_back({one.job.lower, one.job.upper, 0});
    jobs.back().size += one.used;
  }
  return jobs;
}

}  // namespace

// Keeps the best of the plans that it is shown.
class TensorPlacer::Attempts {
 public:
  Attempts(const TensorPlacer& placer, Options options, const Deadline& deadline)
      : placer_(placer),
        options_(std::move(options)),
        deadline_(deadline),
        lowest_(placer.max_loads_.size(), kMaxBytes) {
    // Several problems will be planned, so none may take all the time that is left.
    const bool has_scratch = std::ranges::any_of(
        placer.scratch_, [](const std::vector<Scratch>& of_target) { return !of_target.empty(); });
    if (options_.time_limit_seconds && has_scratch)
      share_of_time_ = 1 / static_cast<double>(lowest_.size() == 1 ? 2 : lowest_.size() + 4);
  }

  ModelPlan& best() { return best_; }
  bool is_perfect() const { return best_.score == placer_.best_possible(); }
  // By target: the lowest head of any plan so far.
  const std::vector<Bytes>& lowest() const { return lowest_; }

  void consider(std::vector<Bytes> offsets) {
    std::vector<Bytes> heads;
    bool overruns = false;
    for (const Arena& arena : placer_.complete(offsets)) {
      overruns = overruns || arena.is_corrupt || arena.reach > arena.head;
      lowest_[heads.size()] = std::min(lowest_[heads.size()], arena.head);
      heads.push_back(arena.head);
    }
    Score score = placer_.targets_.score(heads);
    score.is_harmful = score.is_harmful || overruns;
    if (score < best_.score) best_ = {placer_.orders_, std::move(offsets), score};
  }

  Plan plan(const PackedProblem& problem, std::optional<Bytes> capacity = {}) {
    options_.capacity = capacity;
    const PackedPlan planned = plan_packed(problem, options_, deadline_.share(share_of_time_));
    const std::vector<TensorIndex>& tensors = placer_.rows_.tensors;
    std::vector<Bytes> offsets(placer_.model_.graph.tensors.size(), kNoOffset);
    for (JobIndex row = 0; row < tensors.size(); ++row) {
      const Bytes alignment = placer_.rows_.problem.jobs[row].alignment;
      offsets[tensors[row]] = planned.offsets[row] / alignment * alignment;
    }
    consider(std::move(offsets));
    return planned.figures;
  }

  // Looks for a plan that keeps each target within its head.
  bool reach(const std::vector<Bytes>& heads) {
    const Score aim = placer_.targets_.score(heads);
    if (aim.is_harmful) return false;
    if (best_.score <= aim) return true;
    const PackedProblem problem = placer_.problem_within(heads);
    const Bytes capacity = std::ranges::min(heads) - placer_.lifted_bytes_;
    if (max_load_of(problem) <= capacity) plan(problem, capacity);
    return best_.score <= aim;
  }

 private:
  const TensorPlacer& placer_;
  Options options_;
  const Deadline& deadline_;
  double share_of_time_ = 1;
  std::vector<Bytes> lowest_;
  ModelPlan best_;
};

TensorPlacer::TensorPlacer(Model model, const Targets& targets, const Orders& orders, Reuse reuse)
    : targets_(targets),
      orders_(orders),
      model_(in_order(std::move(model), orders)),
      timing_(model_.graph),
      rows_(model_, timing_, reuse),
      lifted_(rows_.tensors.size(), kNoOffset),
      without_lifted_(model_.graph) {
  if (model_.options.keep_inputs) lift_inputs();
  for (const Target& target : targets.all()) {
    scratch_.push_back(scratch_of(model_.graph, timing_, target.build));
    max_loads_.push_back(max_load_of(problem_with(each_buffer(scratch_.back()))) + lifted_bytes_);
  }
}

// The runtime takes a kept input for dead, and would put scratch buffers on it. So the inputs and
// their views go above all else. They are always live, so that costs nothing.
void TensorPlacer::lift_inputs() {
  const Families families(rows_.problem);
  const std::vector<TensorIndex>& inputs = model_.graph.subgraphs[0].inputs;
  for (JobIndex row = 0; row < lifted_.size(); ++row) {
    if (families.root_of(row) != row || std::ranges::count(inputs, rows_.tensors[row]) == 0)
      continue;
    if (const Tensor& input = model_.graph.tensors[rows_.tensors[row]]; input.is_left_to_runtime) {
      throw Error(model_.name + ": --keep-inputs is impossible: TFLite Micro must place " +
                  in_quotes(input.name) + " itself, or a variable would get no memory");
    }
    for (const JobIndex member : families.members_of(row)) {
      lifted_[member] = lifted_bytes_ + families.lift_of(member);
      without_lifted_.tensors[rows_.tensors[member]].bytes = 0;
    }
    lifted_bytes_ += rows_.problem.jobs[row].size;
  }
}

PackedProblem TensorPlacer::problem_with(const std::vector<Job>& buffers) const {
  std::vector<Job> jobs;
  for (JobIndex row = 0; row < lifted_.size(); ++row) {
    jobs.push_back(rows_.problem.jobs[row]);
    if (lifted_[row] != kNoOffset) jobs.back().size = 0;
  }
  jobs.insert(jobs.end(), buffers.begin(), buffers.end());
  // All sizes and distances are multiples of it, and so are the offsets of a tight plan.
  for (Job& job : jobs) job.alignment = 1;
  PackedProblem whole{JobList(jobs), {}, 0, rows_.problem.gaps, rows_.problem.links};
  std::erase_if(whole.links, [&](const Link& link) { return lifted_[link.other] != kNoOffset; });
  return whole;
}

// The tensors must stay below the lowest of the heads. A target with a higher head has room above
// that for some scratch. What does not fit there needs one of two things:
//
//     head  - - - - - - - - - - - -+---------+
//                                  | scratch |
//     lowest head  +---------+ - - |         |
//                  | tensor  |     +---------+
//                  +---------+     | tensor  |
//                  | scratch |     +---------+
//                  +---------+     | tensor  |
//                  | tensor  |     |         |
//                     a gap,     or a ceiling, which takes less but leaves the tensors no choice
PackedProblem TensorPlacer::problem_within(const std::vector<Bytes>& heads) const {
  struct Need {
    Job gap;
    Bytes below_top = 0;  // How far below the lowest head the ceiling would be.
  };
  const Bytes top = std::ranges::min(heads) - lifted_bytes_;
  std::map<Time, Need> needs;
  for (std::size_t at = 0; at < heads.size(); ++at) {
    const Bytes room_above = heads[at] - lifted_bytes_ - top;
    for (const Job& job : one_buffer_each(scratch_[at])) {
      if (job.size <= room_above) continue;
      Need& need = needs.try_emplace(job.lower, Need{job}).first->second;
      need.gap.size = std::max(need.gap.size, job.size);
      need.below_top = std::max(need.below_top, job.size - room_above);
    }
  }
  std::vector<Job> buffers;
  std::vector<Pin> ceilings;
  const PackedProblem tensors = problem_with({});
  const JobList loads = load_over_time(tensors, Families(tensors));
  std::size_t stretch = 0;
  for (const auto& [time, need] : needs) {
    while (stretch < loads.size() && loads[stretch].upper <= time) ++stretch;
    const Bytes load = stretch < loads.size() ? loads[stretch].size : 0;
    buffers.push_back(need.gap);
    if (load + need.gap.size <= top || need.below_top > top) continue;
    buffers.back().size = need.below_top;
    ceilings.push_back(
        {static_cast<JobIndex>(lifted_.size() + buffers.size() - 1), top - need.below_top});
  }
  PackedProblem problem = problem_with(buffers);
  problem.pins = std::move(ceilings);
  return problem;
}

std::vector<Arena> TensorPlacer::complete(std::vector<Bytes>& offsets) const {
  for (const TensorIndex tensor : rows_.tensors) {
    if (model_.graph.tensors[tensor].is_left_to_runtime) offsets[tensor] = kNoOffset;
  }
  const auto lay_out_each = [&](const Graph& graph) {
    std::vector<Arena> arenas;
    for (const Target& target : targets_.all())
      arenas.push_back(lay_out(graph, timing_, offsets, target.build));
    return arenas;
  };
  if (lifted_bytes_ > 0) {
    const Bytes top = std::ranges::max(lay_out_each(without_lifted_), {}, &Arena::reach).reach;
    for (JobIndex row = 0; row < lifted_.size(); ++row) {
      if (lifted_[row] != kNoOffset) offsets[rows_.tensors[row]] = top + lifted_[row];
    }
  }
  return lay_out_each(model_.graph);
}

// First all targets at their max load, then each by itself, and then compromises between those.
ModelPlan TensorPlacer::place(const Options& options, const Deadline& deadline) const {
  const std::vector<Target>& targets = targets_.all();
  Attempts attempts(*this, options, deadline);
  for (const Target& target : targets)
    attempts.consider(lay_out(without_lifted_, timing_, {}, target.build).offsets);
  if (targets.size() > 1) attempts.reach(max_loads_);

  Bytes bound = best_possible().head;
  for (std::size_t at = 0; at < targets.size() && !attempts.is_perfect(); ++at) {
    if (!targets[at].is_usual ||
        (attempts.lowest()[at] == max_loads_[at] && !attempts.best().score.is_harmful))
      continue;
    const Plan alone = attempts.plan(problem_with(each_buffer(scratch_[at])));
    bound = std::max(bound, alone.lower_bound + lifted_bytes_);
    if (attempts.lowest()[at] > alone.makespan + lifted_bytes_ || attempts.best().score.is_harmful)
      attempts.plan(problem_with(one_buffer_each(scratch_[at])));
  }

  // Each target may go some quarters of the way from its own best head to its limit; at first only
  // as far as the head that is printed, which is the highest.
  const std::vector<Bytes> lowest = attempts.lowest();
  const auto reach_within = [&](Bytes highest) {
    for (const Bytes quarters : {0, 1, 2, 4}) {
      std::vector<Bytes> heads;
      for (std::size_t at = 0; at < targets.size(); ++at) {
        const Bytes most = std::min(targets[at].limit, std::max(highest, lowest[at]));
        const Bytes slack = (most - lowest[at]) * (targets[at].is_usual ? quarters : 4) / 4;
        heads.push_back(std::min(most, lowest[at] + slack - slack % kTensorAlignment));
      }
      if (attempts.reach(heads)) return true;
    }
    return false;
  };
  if (targets.size() > 1 && !reach_within(targets_.score(lowest).head))
    reach_within(targets_.runtime_score().head + lifted_bytes_);
  attempts.best().lower_bound = bound;
  return std::move(attempts.best());
}

}  // namespace idealloc
