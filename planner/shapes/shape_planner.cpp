#include "planner/shapes/shape_planner.h"

#include "core/constraints/load.h"
#include "planner/auto/effort.h"
#include "planner/indexes/load_tree.h"
#include "planner/instance/approximate.h"
#include "planner/instance/bounds.h"
#include "planner/shapes/clique_bound.h"
#include "planner/shapes/clusters.h"
#include "planner/shapes/pair_search.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr Work kStallWorkPerJob = 20'000'000;

struct NeededPermit {
  Link link;
  Bytes load;  // The most, without any permit, while both jobs are live.
};

// The most needed first.
std::vector<NeededPermit> rank_permits(const PackedProblem& problem, const Families& families,
                                       const Permits& permits) {
  if (permits.all().empty()) return {};
  std::vector<Time> times;
  std::vector<Bytes> loads;
  for (const Job& stretch : load_over_time(problem, families, Sharing::AliasesOnly)) {
    times.push_back(stretch.upper);
    loads.push_back(stretch.size);
  }
  const LoadTree tree(loads);
  std::vector<NeededPermit> ranked;
  for (const Link& link : permits.all()) {
    Bytes load = 0;
    for_each_conflict(
        used_windows(problem, link.job), used_windows(problem, link.other),
        [&](const Window& a, const Window& b) {
          const auto first = std::ranges::upper_bound(times, std::max(a.lower, b.lower));
          const auto last = std::ranges::lower_bound(times, std::min(a.upper, b.upper));
          load = std::max(load, tree.max({static_cast<Section>(first - times.begin()),
                                          static_cast<Section>(last - times.begin() + 1)}));
        });
    if (load > 0) ranked.push_back({link, load});
  }
  std::ranges::stable_sort(ranked, std::greater{}, [&](const NeededPermit& permit) {
    const Link& link = permit.link;
    return std::pair(permit.load, std::min(problem.jobs[link.job].size - link.bytes,
                                           problem.jobs[link.other].size));
  });
  return ranked;
}

// One choice of permits, and how far it has got.
struct Attempt {
  Clusters::Shapes shapes;
  Placement best = {};
  // It holds for plans that use these permits, and in which no cluster reaches into another's
  // notch.
  Bytes lower_bound = 0;
  bool is_exact = false;  // Every plan is of that kind, so the bound holds for the whole problem.
};

class ShapePlanner {
 public:
  ShapePlanner(const PackedProblem& problem, const Families& families, PlanInstance algorithm,
               PlanContext& context)
      : problem_(problem),
        families_(families),
        algorithm_(algorithm),
        context_(context),
        permits_(problem.links),
        ranked_(rank_permits(problem, families, permits_)) {}

  void plan(bool searches) {
    add_attempt(Tuning::kLoadsThatNeedPermits[0]);
    const bool is_exact = attempts_[0].is_exact =
        ranked_.empty() && attempts_[0].shapes.is_grounded;
    if (!searches || (is_exact && !attempts_[0].shapes.instance.is_shaped()))
      return work_on(attempts_[0], context_);
    PlanLimits first_plan = context_;
    first_plan.iterations = 1;
    work_on(attempts_[0], first_plan);
    if (context_.iterations == 1U || is_over()) return;
    list_pairs();
    for (const double threshold : std::span(Tuning::kLoadsThatNeedPermits).subspan(1)) {
      if (!is_over() && add_attempt(threshold)) work_on(attempts_.back(), first_plan);
    }
    if (!is_over() && add_solid_attempt()) work_on(attempts_.back(), first_plan);
    if (!is_over() && context_.best.exists()) work_in_rounds();
  }

 private:
  bool is_over() const { return context_.is_settled() || context_.interrupt(); }

  void list_pairs() {
    auto pairs = Pairs::of(problem_, families_, permits_);
    if (!pairs) return;
    Meter meter(context_.budget / Tuning::kMomentsInBudget, context_.interrupt);
    context_.lower_bound = clique_bound(*pairs, context_.lower_bound, meter);
    pairs_.emplace(std::move(*pairs), context_.random.fork(0));
  }

  // Adds an attempt that uses the permits above this threshold, unless the last one used the same.
  // Returns whether it did.
  bool add_attempt(double threshold) {
    const auto wanted = std::ranges::partition_point(ranked_, [&](const NeededPermit& permit) {
      return permit.load > scaled(context_.lower_bound, threshold);
    });
    if (std::exchange(last_wanted_, wanted - ranked_.begin()) == wanted - ranked_.begin())
      return false;
    Clusters clusters(problem_, families_, permits_);
    for (const auto& [link, load] : std::span(ranked_.begin(), wanted))
      clusters.join(link, std::max(load - 1, context_.lower_bound));
    add(clusters.shapes());
    return true;
  }

  // Tries each shape's bounding box in its place. Where the notches do not matter, boxes are
  // easier, and more strategies apply.
  bool add_solid_attempt() {
    Clusters::Shapes boxes = attempts_[0].shapes;
    const std::vector<Outline> outlines = std::exchange(boxes.instance.outlines, {});
    Bytes total = 0;
    for (const FreeJob& buffer : boxes.instance.jobs) total = saturating_add(total, buffer.size);
    if (outlines.empty() || total >= kMostUncheckedBytes ||
        std::ranges::any_of(outlines, [](const Outline& outline) { return outline.phase != 0; }))
      return false;
    recut_sections(boxes.instance);
    add(std::move(boxes));
    return attempts_.back().lower_bound < context_.best.makespan;
  }

  void add(Clusters::Shapes shapes) {
    Attempt& attempt = attempts_.emplace_back(Attempt{std::move(shapes)});
    const Instance& instance = attempt.shapes.instance;
    attempt.lower_bound = attempt.shapes.fixed_top;
    if (instance.size() > 0)
      attempt.lower_bound = std::max(attempt.lower_bound, jobs_bound(instance));
  }

  void work_on(Attempt& attempt, const PlanLimits& limits) {
    const Instance& instance = attempt.shapes.instance;
    const Bytes fixed_top = attempt.shapes.fixed_top;
    const auto big_rocks = [&] {
      Order order =
          order_by(instance.size(), [&](JobIndex at) { return ~instance.jobs[at].length(); });
      sort_by(order, [&](JobIndex at) { return -instance.jobs[at].size; });
      return order;
    };
    PlanContext inner{limits, big_rocks, std::move(attempt.best)};
    inner.lower_bound = std::max(attempt.lower_bound, context_.lower_bound);
    inner.random = Random(context_.random.next());
    inner.report = [&](Bytes makespan, Bytes) {
      if (makespan < context_.best.makespan)
        context_.report(std::max(makespan, fixed_top), context_.lower_bound);
    };
    if (instance.size() == 0) inner.offer({{}, 0});
    if (!inner.is_settled()) algorithm_(instance, inner);
    attempt.best = std::move(inner.best);
    attempt.lower_bound = inner.lower_bound;
    if (attempt.is_exact) context_.lower_bound = std::max(context_.lower_bound, inner.lower_bound);
    if (!attempt.best.exists()) return;
    context_.offer(
        {attempt.shapes.offsets_of_jobs(attempt.best), std::max(attempt.best.makespan, fixed_top)});
  }

  // Those that can still win share the work, and after each round the worst drops out.
  void work_on_attempts(Work allowance) {
    std::erase_if(attempts_, [&](const Attempt& attempt) {
      return attempt.lower_bound >= context_.best.makespan ||
             attempt.lower_bound > context_.capacity;
    });
    if (attempts_.empty()) return;
    PlanLimits limits = context_;
    limits.iterations.reset();
    limits.has_time_limit = false;
    limits.has_goal = true;
    for (Attempt& attempt : attempts_) {
      // The best has a double share.
      limits.budget = allowance / (attempts_.size() + 1) * (&attempt == attempts_.data() ? 2 : 1);
      if (!is_over()) work_on(attempt, limits);
    }
    std::ranges::stable_sort(attempts_, {}, [](const Attempt& one) { return one.best.makespan; });
    const Attempt& lowest = attempts_.front();
    if (attempts_.size() > Tuning::kAttemptsKept &&
        lowest.lower_bound <= attempts_.back().lower_bound)
      attempts_.pop_back();
  }

  void work_in_rounds() {
    Work left = context_.has_time_limit ? kUnlimitedWork : context_.budget;
    if (context_.iterations)
      left = std::min(*context_.iterations - 1, kUnlimitedWork / Tuning::kMostWorkOfTask) *
             Tuning::kMostWorkOfTask;
    PlanLimits stall_limits = context_;
    stall_limits.budget = std::min(context_.budget, kStallWorkPerJob * problem_.jobs.size());
    Effort effort(stall_limits);
    effort.has_stalled(context_.best.makespan);  // Gains count from here.
    for (Work round = Tuning::kReductionWorkPerJob * (problem_.jobs.size() + 100);
         left > 0 && !is_over() && (pairs_ || !attempts_.empty());
         round = std::min(round * Tuning::kShapesRoundGrowth,
                          kUnlimitedWork / Tuning::kShapesRoundGrowth)) {
      const Work spent = left / 2 < round ? left : round;
      const Work for_pairs = !pairs_ ? 0 : (attempts_.empty() ? spent : spent / 4);
      work_on_attempts(spent - for_pairs);
      if (pairs_) pairs_->improve(context_, for_pairs);
      left -= spent;
      effort.meter().spend(spent);
      if (effort.has_stalled(context_.best.makespan)) break;
    }
  }

  const PackedProblem& problem_;
  const Families& families_;
  PlanInstance algorithm_;
  PlanContext& context_;
  Permits permits_;
  std::vector<NeededPermit> ranked_;
  std::ptrdiff_t last_wanted_ = -1;
  std::vector<Attempt> attempts_;
  std::optional<PairPlanner> pairs_;
};

}  // namespace

void plan_shapes(const PackedProblem& problem, const Families& families, PlanInstance algorithm,
                 bool searches, PlanContext& context) {
  ShapePlanner(problem, families, algorithm, context).plan(searches);
}

}  // namespace idealloc
