#include "models/search/model_splitter.h"

#include <cmath>
#include <set>

#include "core/system/parallel.h"
#include "models/arena/faults.h"
#include "models/arena/whole_arena.h"
#include "models/kernels/tflite_layers.h"
#include "models/split/split_search.h"
#include "models/tflite/tflite.h"

namespace idealloc {
namespace {

// The count of instructions is an estimate, so it must stay within this share of the user's limit.
// Explicit padding changes which loops run, and so is the harder to estimate.
constexpr double kWorkMargin = 0.9;
constexpr double kWorkMarginIfPadded = 0.8;
// A smaller gain over a plain plan is not worth the further operators.
constexpr double kLeastGain = 0.01;
constexpr double kEffortForEstimates = 0.3;
// A plan is hardly ever lower than its estimate by this share.
constexpr double kMostUnderEstimate = 0.06;
// Candidates and plans, for one set of options. A plan that must serve several builds counts
// thrice.
constexpr std::size_t kMostTried = 6;
constexpr int kMostPlanned = 24;
constexpr std::uint64_t kIterationsForTrying = 2;
// A point of the curve differs from the one before by these shares, of the arena and of the work.
constexpr double kLeastStepOfCurve = 0.02;
constexpr double kLeastWorkOfStep = 0.001;

Bytes scaled_down(Bytes bytes, double share) {
  return bytes - static_cast<Bytes>(share * static_cast<double>(bytes));
}

// The search of one model, in one order of its operators and at one level of reuse.
struct Variant {
  Variant(const Model& model, Orders own_orders, Reuse own_reuse, bool pads)
      : orders(std::move(own_orders)),
        reuse(own_reuse),
        pads_explicitly(pads),
        graph(reordered(model.graph, orders)),
        layers(*model.nodes, model.graph, model.options.kernels, reuse),
        search(graph, {reuse, model.options.keep_inputs}, usual_builds_of(model.options.kernels),
               layers, pads) {}

  Orders orders;
  Reuse reuse;
  bool pads_explicitly;
  Graph graph;
  tflite::TfliteLayers layers;
  SplitSearch search;
};

struct Candidate {
  Variant* variant;
  SplitChoice choice;

  double work() const { return choice.cost.work.highest(); }
  double least_limit() const {
    return work() / (variant->pads_explicitly ? kWorkMarginIfPadded : kWorkMargin);
  }
};

// What the runtime keeps outside the head, on the usual build that keeps the most.
Bytes tail_of(const Model& model) {
  Bytes most = 0;
  for (const BuildIndex build : usual_builds_of(model.options.kernels))
    most = std::max(most, whole_arena_of(model.graph, {}, build, 0).tail());
  return most;
}

std::vector<SplitPoint> curve_of(std::vector<Candidate> candidates, const ModelInfo& unsplit) {
  std::ranges::stable_sort(candidates, {}, &Candidate::work);
  const Model& model = unsplit.model;
  std::vector<SplitPoint> curve{
      {0, unsplit.footprint(model.options.kernels, model.offsets).whole_arena}};
  const Bytes tail = tail_of(model);
  for (const Candidate& one : candidates) {
    const Bytes arena = tail + one.choice.bytes();
    if (arena >= scaled_down(curve.back().whole_arena, kLeastStepOfCurve)) continue;
    if (curve.size() > 1 && one.work() < curve.back().extra_work + kLeastWorkOfStep)
      curve.pop_back();
    curve.push_back({std::max(one.work(), 0.0), arena});
  }
  return curve;
}

// It also tries all that fewer options would, each as if it were alone, so that more options never
// give a larger arena.
class Splitter {
 public:
  using Tried = std::shared_ptr<const SplitModel>;  // Null if it is no better than no split.

  Splitter(const Model& model, const ModelInfo& planned, const std::vector<Bytes>& plain_offsets,
           const Options& options, const Deadline& deadline)
      : model_(model), options_(options), deadline_(deadline), tail_(tail_of(model)) {
    options_.iterations = std::min(*options.iterations, kIterationsForTrying);
    const Timing timing(model.graph);
    for (const BuildIndex build : planned_builds_of(model.options.kernels)) {
      arenas_to_beat_[build] =
          std::min(planned.whole_arena_on(build).total() - 1,
                   scaled_down(whole_arena_of(model.graph, timing, plain_offsets, build).total(),
                               kLeastGain));
    }
    search_variants();
    curve_ = curve_of(candidates_, planned);
  }

  Tried smallest() {
    std::ranges::stable_sort(candidates_, {},
                             [](const Candidate& one) { return one.choice.bytes(); });
    std::vector<const Variant*> by_promise;
    for (const Candidate& one : candidates_) {
      if (is_within(one, limit()) && std::ranges::count(by_promise, one.variant) == 0)
        by_promise.push_back(one.variant);
    }
    Tried best;
    for (const Variant* variant : by_promise) {
      for (const Reuse reuse : levels()) {
        // Permits may exclude each other, so an estimate that counts on none is a safeguard.
        if (reuse != variant->reuse && variant->reuse != Reuse::Views) continue;
        for (const double most_work : std::set{limit(), std::min(limit(), kUsualExtraWork)})
          try_smallest({variant, reuse, most_work}, best);
      }
    }
    return best;
  }

  // One that fits on every build is preferred to one that fits only on the usual ones. Where a plan
  // misses its estimate, the next must promise as much more.
  Tried quickest_within(const Budget& budget, double most_work) {
    std::ranges::stable_sort(candidates_, {}, &Candidate::work);
    plans_left_ = 2 * kMostPlanned;
    Tried usually_fitting;
    Bytes most_excess = 0;
    for (const Candidate& one : candidates_) {
      const Bytes promised = excess_of(one, budget);
      if (!is_within(one, most_work) || promised > most_excess) continue;
      // Bands that are evened out may fit better, but take more work.
      Tried tried = plan_once(one, model_.options.reuse);
      if (!tried || budget.excess_of(tried->plan.score.head, tried->arena_on_any_build) > 0) {
        Tried even = plan(one, {one.variant, model_.options.reuse, most_work});
        if (even && (!tried || even->whole_arena < tried->whole_arena)) tried = std::move(even);
      }
      if (tried) {
        const Bytes excess = budget.excess_of(tried->plan.score.head, tried->arena_on_any_build);
        if (excess <= 0) return tried;
        if (!usually_fitting && budget.excess_of(tried->plan.score.head, tried->whole_arena) <= 0)
          usually_fitting = tried;
        most_excess = promised - excess / 2;
      }
      if (plans_left_ <= 0 || deadline_.has_passed()) break;
    }
    return usually_fitting;
  }

  // One above the present, in whole percent, that meets the budget.
  std::optional<double> limit_for(const Budget& budget) {
    const Tried any = quickest_within(budget, kPlottedExtraWork / kWorkMarginIfPadded);
    if (!any) return {};
    const double higher = std::ceil(100 * any->least_limit) / 100;
    return higher > limit() && quickest_within(budget, higher) ? std::optional(higher)
                                                               : std::nullopt;
  }

 private:
  // One set of options, of those that the user's allow.
  struct Trial {
    const Variant* variant;
    Reuse reuse;  // Of the plans.
    double most_work;
  };

  double limit() const { return *model_.work_for_splitting; }
  static bool is_within(const Candidate& one, double most_work) {
    return one.least_limit() <= most_work;
  }
  Bytes excess_of(const Candidate& one, const Budget& budget) const {
    return budget.excess_of(one.choice.cost.peak, tail_ + one.choice.bytes());
  }

  // The user's level of reuse, and those below it down to views.
  std::vector<Reuse> levels() const {
    std::vector<Reuse> all{model_.options.reuse};
    while (all.back() > Reuse::Views)
      all.push_back(static_cast<Reuse>(static_cast<int>(all.back()) - 1));
    return all;
  }

  void search_variants() {
    const Orders present = present_orders(model_.graph);
    for (const Reuse reuse : levels()) {
      Orders orders = present;
      if (model_.options.reorder) {
        orders[0] =
            find_orders(model_.graph, {reuse, model_.options.keep_inputs}, 0, deadline_.share(0.25))
                .orders[0];
      }
      for (const Orders& one : std::set{present, orders}) {
        variants_.push_back(std::make_unique<Variant>(model_, one, reuse, false));
        if (variants_.back()->search.could_pad_explicitly())
          variants_.push_back(std::make_unique<Variant>(model_, one, reuse, true));
      }
    }
    std::vector<std::vector<SplitChoice>> found(variants_.size());
    const Deadline searching = deadline_.share(0.5);
    const ThreadLimit threads(options_.threads);
    parallel_for(variants_.size(), [&](std::size_t at) {
      found[at] = variants_[at]->search.choices(std::max(limit(), kPlottedExtraWork), searching);
    });
    for (std::size_t at = 0; at < variants_.size(); ++at) {
      for (SplitChoice& choice : found[at]) {
        if (choice.pads_explicitly() == variants_[at]->pads_explicitly)
          candidates_.push_back({variants_[at].get(), std::move(choice)});
      }
    }
  }

  // The candidates are sorted by their bytes. Only those are tried whose estimates promise a gain.
  void try_smallest(const Trial& trial, Tried& best) {
    plans_left_ = kMostPlanned;
    std::size_t tries = 0;
    for (const Candidate& one : candidates_) {
      if (one.variant != trial.variant || !is_within(one, trial.most_work)) continue;
      const Bytes promised = tail_ + one.choice.bytes();
      if (++tries > kMostTried || plans_left_ <= 0 ||
          scaled_down(promised, kMostUnderEstimate) >=
              (best ? best->whole_arena : curve_[0].whole_arena) ||
          (deadline_.has_passed() && !plans_.empty()))
        return;
      const Tried tried = plan(one, trial);
      if (tried && (!best || tried->whole_arena < best->whole_arena)) best = tried;
    }
  }

  // If the plan misses its estimate by more than further bands would cost, those are tried.
  Tried plan(const Candidate& candidate, const Trial& trial) {
    Tried best;
    for (const std::size_t further_bands : {0, 1}) {
      Candidate even{candidate.variant,
                     candidate.variant->search.evened_out(candidate.choice, further_bands)};
      const Bytes added = even.choice.cost.persistent - candidate.choice.cost.persistent;
      if (best && best->plan.score.head <= candidate.choice.cost.peak + added) break;
      const bool is_allowed = is_within(even, trial.most_work);
      if (!is_allowed && further_bands > 0) break;
      Tried tried = plan_once(is_allowed ? even : candidate, trial.reuse);
      if (tried && (!best || tried->whole_arena < best->whole_arena)) best = std::move(tried);
    }
    return best;
  }

  Tried plan_once(const Candidate& candidate, Reuse reuse) {
    BandsKey key;
    for (const auto& one : candidate.choice.regions)
      key.emplace_back(one->region, one->style.keeps_halo, one->style.goes_up, one->ends);
    auto [entry, is_new] = plans_.try_emplace({std::move(key), reuse});
    if (is_new) entry->second = plan_as_it_is(candidate, reuse);
    plans_left_ -= entry->second.cost;
    return entry->second.split;
  }

  struct Planned {
    Tried split = {};
    int cost = 0;  // In plans.
  };

  Planned plan_as_it_is(const Candidate& candidate, Reuse reuse) const {
    const ModelOptions& given = model_.options;
    const Split split = candidate.variant->search.split_of(candidate.choice);
    Model model =
        read_tflite(model_.name, write_split_tflite(model_, split, {candidate.work(), curve_}),
                    {given.reuse, given.kernels, given.reorder, given.keep_inputs, true});
    if (find_defect(model.graph, given.kernels)) return {};
    allow_overlaps(model.graph, given.kernels);
    const Targets targets(model);
    const int cost = targets.all().size() > 1 ? 3 : 1;
    ModelPlan plan =
        TensorPlacer(model, targets, present_orders(model.graph), reuse).place(options_, deadline_);
    if (plan.score.is_harmful) return {{}, cost};

    const Timing timing(model.graph);
    Bytes highest = 0;
    Bytes on_any_build = 0;
    for (const BuildIndex build : builds_of(given.kernels)) {
      const Bytes arena = whole_arena_of(model.graph, timing, plan.offsets, build).total();
      if (arenas_to_beat_.contains(build) && arena > arenas_to_beat_.at(build)) return {{}, cost};
      if (kBuilds[build].is_usual()) highest = std::max(highest, arena);
      on_any_build = std::max(on_any_build, arena);
    }
    return {std::make_shared<const SplitModel>(
                SplitModel{std::move(model), std::move(plan), highest, on_any_build,
                           candidate.least_limit(), candidate.variant->orders}),
            cost};
  }

  using BandsKey = std::vector<std::tuple<const SplitRegion*, bool, bool, std::vector<Bytes>>>;

  const Model& model_;
  Options options_;
  const Deadline& deadline_;
  Bytes tail_;
  std::map<BuildIndex, Bytes> arenas_to_beat_;  // The most that a split may take.
  int plans_left_ = 0;
  std::vector<std::unique_ptr<Variant>> variants_;
  std::vector<Candidate> candidates_;
  std::vector<SplitPoint> curve_;
  std::map<std::pair<BandsKey, Reuse>, Planned> plans_;
};

}  // namespace

std::string why_not_split(const Model& model) {
  if (!model.nodes) return "only a TFLite model can be rewritten";
  if (model.accelerator) return "an accelerator runs it";
  if (!model.why_it_cannot_be_split.empty()) return model.why_it_cannot_be_split;
  return why_no_plan_holds(model);
}

SplitResult best_split(const Model& model, const ModelInfo& planned,
                       const std::vector<Bytes>& plain_offsets, const Budget& budget,
                       const Options& options, const Deadline& deadline) {
  Splitter splitter(model, planned, plain_offsets, options, deadline);
  Splitter::Tried best =
      budget.is_given() ? splitter.quickest_within(budget, *model.work_for_splitting) : nullptr;
  if (!best) best = splitter.smallest();
  SplitResult result{best ? std::optional(*best) : std::nullopt, {}};
  if (budget.is_given() &&
      (!best || budget.excess_of(best->plan.score.head, best->whole_arena) > 0)) {
    result.limit_to_try = splitter.limit_for(budget);
  } else if (!best) {
    const Bytes unsplit = planned.whole_arena();
    result.limit_to_try =
        splitter.limit_for({.whole_arena = scaled_down(unsplit, kLeastStepOfCurve)});
  }
  return result;
}

std::vector<SplitPoint> split_curve(const ModelInfo& info, double most_work,
                                    const Deadline& deadline) {
  const Model& model = info.model;
  if (!why_not_split(model).empty()) return {};
  Variant variant(model, present_orders(model.graph), model.options.reuse, true);
  std::vector<Candidate> candidates;
  for (SplitChoice& choice : variant.search.choices(most_work, deadline, kEffortForEstimates))
    candidates.push_back({&variant, std::move(choice)});
  return curve_of(std::move(candidates), info);
}

}  // namespace idealloc
