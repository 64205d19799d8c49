#include "models/search/model_splitter.h"

#include "models/arena/faults.h"
#include "models/kernels/tflite_layers.h"
#include "models/split/split_search.h"
#include "models/tflite/tflite.h"

namespace idealloc {
namespace {

// The count of instructions is an estimate, so it must stay within this share of the user's limit.
constexpr double kWorkMargin = 0.85;
// The whole arena is an estimate too. A smaller gain may be none.
constexpr double kLeastGain = 0.01;
constexpr double kEffortForEstimates = 0.3;
// Of each variant, and in all. A plan that must serve several builds counts thrice.
constexpr std::size_t kMostTried = 3;
constexpr int kMostPlanned = 14;
constexpr std::uint64_t kIterationsForTrying = 2;
// A point of the curve differs from the one before by these shares, of the arena and of the work.
constexpr double kLeastStepOfCurve = 0.02;
constexpr double kLeastWorkOfStep = 0.001;

Bytes scaled_down(Bytes bytes, double share) {
  return bytes - static_cast<Bytes>(share * static_cast<double>(bytes));
}

// The searches of one model, in one order of its operators and at one level of reuse.
struct Variant {
  Variant(const Model& model, Orders own_orders, Reuse reuse)
      : orders(std::move(own_orders)),
        graph(reordered(model.graph, orders)),
        layers(*model.nodes, model.graph, model.options.kernels, reuse),
        search(graph, {reuse, model.options.keep_inputs}, usual_builds_of(model.options.kernels),
               layers) {}

  Orders orders;
  Graph graph;
  tflite::TfliteLayers layers;
  SplitSearch search;
};

struct Candidate {
  Variant* variant;
  SplitChoice choice;

  double work() const { return choice.cost.work.highest(); }
};

std::vector<SplitPoint> curve_of(std::vector<Candidate> candidates, const Footprint& unsplit) {
  std::ranges::stable_sort(candidates, {}, &Candidate::work);
  std::vector<SplitPoint> curve{{0, unsplit.whole_arena}};
  for (const Candidate& one : candidates) {
    const Bytes arena = unsplit.whole_arena - unsplit.head + one.choice.bytes();
    if (arena >= scaled_down(curve.back().whole_arena, kLeastStepOfCurve)) continue;
    if (curve.size() > 1 && one.work() < curve.back().extra_work + kLeastWorkOfStep)
      curve.pop_back();
    curve.push_back({std::max(one.work(), 0.0), arena});
  }
  return curve;
}

class Splitter {
 public:
  Splitter(const Model& model, const ModelInfo& planned, const Options& options,
           const Deadline& deadline)
      : model_(model),
        planned_(planned),
        options_(options),
        deadline_(deadline),
        limit_(*model.work_for_splitting) {
    options_.iterations = std::min(*options.iterations, kIterationsForTrying);
    const ModelOptions& given = model.options;
    const Orders present = present_orders(model.graph);
    add_variant(present, given.reuse);
    // Permits may exclude each other, so an estimate that counts on none is a safeguard.
    if (given.reuse > Reuse::Views) add_variant(present, Reuse::Views);
    if (given.reorder) {
      Orders orders = present;
      orders[0] = find_orders(model.graph, {given.reuse, given.keep_inputs}, 0, deadline.share(0.5))
                      .orders[0];
      if (orders != present) add_variant(orders, given.reuse);
    }
    curve_ = curve_of(candidates_, planned.footprint(given.kernels, planned.model.offsets));
    std::erase_if(candidates_,
                  [&](const Candidate& one) { return one.work() > kWorkMargin * limit_; });
  }

  // A plan is rarely below its estimate, so only those are tried whose estimates promise a gain.
  std::optional<SplitModel> smallest() {
    std::ranges::stable_sort(candidates_, {},
                             [](const Candidate& one) { return one.choice.bytes(); });
    const Footprint unsplit = planned_.footprint(model_.options.kernels, planned_.model.offsets);
    plans_left_ = kMostPlanned;
    std::optional<SplitModel> best;
    std::map<const Variant*, std::size_t> tries;
    for (const Candidate& one : candidates_) {
      const Bytes promised = unsplit.whole_arena - unsplit.head + one.choice.bytes();
      if (promised >= scaled_down(best ? best->whole_arena : unsplit.whole_arena, kLeastGain / 2))
        break;
      if (deadline_.has_passed() && !tries.empty()) break;
      if (++tries[one.variant] > kMostTried || plans_left_ <= 0) continue;
      auto tried = plan(one);
      if (tried && (!best || tried->whole_arena < best->whole_arena)) best = std::move(tried);
    }
    return best;
  }

  // Where a plan misses its estimate, the next must promise as much more.
  std::optional<SplitModel> quickest_within(Bytes capacity) {
    std::ranges::stable_sort(candidates_, {}, &Candidate::work);
    Bytes ceiling = capacity;
    for (const Candidate& one : candidates_) {
      if (one.choice.cost.peak > ceiling) continue;
      auto tried = plan(one);
      if (tried && tried->plan.score.head <= capacity) return tried;
      if (plans_left_ <= 0 || deadline_.has_passed()) break;
      if (tried) ceiling = one.choice.cost.peak - (tried->plan.score.head - capacity) / 2;
    }
    return {};
  }

 private:
  void add_variant(const Orders& orders, Reuse reuse) {
    Variant& variant = *variants_.emplace_back(std::make_unique<Variant>(model_, orders, reuse));
    for (SplitChoice& choice :
         variant.search.choices(std::max(limit_, kPlottedExtraWork), deadline_.share(0.5)))
      candidates_.push_back({&variant, std::move(choice)});
  }

  // If the plan misses its estimate by more than further bands would cost, those are tried.
  std::optional<SplitModel> plan(const Candidate& candidate) {
    std::optional<SplitModel> best;
    for (const std::size_t further_bands : {0, 1}) {
      Candidate even{candidate.variant,
                     candidate.variant->search.evened_out(candidate.choice, further_bands)};
      const Bytes added = even.choice.cost.persistent - candidate.choice.cost.persistent;
      if (best && best->plan.score.head <= candidate.choice.cost.peak + added) break;
      const bool is_allowed = even.work() <= kWorkMargin * limit_;
      if (!is_allowed && further_bands > 0) break;
      auto tried = plan_as_it_is(is_allowed ? even : candidate);
      if (tried && (!best || tried->whole_arena < best->whole_arena)) best = std::move(tried);
    }
    return best;
  }

  // Nothing if it is worse than no split on some build.
  std::optional<SplitModel> plan_as_it_is(const Candidate& candidate) {
    const ModelOptions& given = model_.options;
    const Split split = candidate.variant->search.split_of(candidate.choice);
    Model model =
        read_tflite(model_.name, write_split_tflite(model_, split, {candidate.work(), curve_}),
                    {given.reuse, given.kernels, given.reorder, given.keep_inputs, true});
    if (find_defect(model.graph, given.kernels)) return {};
    allow_overlaps(model.graph, given.kernels);
    const Targets targets(model);
    plans_left_ -= targets.all().size() > 1 ? 3 : 1;
    ModelPlan plan = TensorPlacer(model, targets, present_orders(model.graph), given.reuse)
                         .place(options_, deadline_);
    if (plan.score.is_harmful) return {};
    const Timing timing(model.graph);
    const std::vector<Bytes>& before = planned_.model.offsets;
    Bytes highest = 0;
    for (const BuildIndex build : builds_of(given.kernels)) {
      const Bytes arena = whole_arena_of(model.graph, timing, plan.offsets, build);
      if (arena > scaled_down(whole_arena_of(planned_.model.graph, planned_.timing, before, build),
                              kLeastGain))
        return {};
      if (kBuilds[build].is_usual()) highest = std::max(highest, arena);
    }
    return SplitModel{std::move(model), std::move(plan), highest, candidate.variant->orders};
  }

  static Bytes whole_arena_of(const Graph& graph, const Timing& timing,
                              const std::vector<Bytes>& offsets, BuildIndex build) {
    return tflite::estimate_whole_arena(graph, offsets, build,
                                        lay_out(graph, timing, offsets, build).head);
  }

  const Model& model_;
  const ModelInfo& planned_;
  Options options_;
  const Deadline& deadline_;
  int plans_left_ = kMostPlanned;
  double limit_;
  std::vector<std::unique_ptr<Variant>> variants_;
  std::vector<Candidate> candidates_;
  std::vector<SplitPoint> curve_;
};

}  // namespace

std::string why_not_split(const Model& model) {
  if (!model.nodes) return "only a TFLite model can be rewritten";
  if (model.accelerator) return "an accelerator runs it";
  if (!model.why_it_cannot_be_split.empty()) return model.why_it_cannot_be_split;
  return why_no_plan_holds(model);
}

std::optional<SplitModel> best_split(const Model& model, const ModelInfo& planned,
                                     std::optional<Bytes> capacity, const Options& options,
                                     const Deadline& deadline) {
  Splitter splitter(model, planned, options, deadline);
  auto fitting = capacity ? splitter.quickest_within(*capacity) : std::nullopt;
  return fitting ? fitting : splitter.smallest();
}

std::vector<SplitPoint> split_curve(const ModelInfo& info, double most_work,
                                    const Deadline& deadline) {
  const Model& model = info.model;
  if (!why_not_split(model).empty()) return {};
  Variant variant(model, present_orders(model.graph), model.options.reuse);
  std::vector<Candidate> candidates;
  for (SplitChoice& choice : variant.search.choices(most_work, deadline, kEffortForEstimates))
    candidates.push_back({&variant, std::move(choice)});
  return curve_of(std::move(candidates), info.footprint(model.options.kernels, model.offsets));
}

}  // namespace idealloc
