#include "planner/strategy.h"

#include <array>

#include "planner/approximate.h"
#include "planner/search.h"

namespace idealloc {
namespace {

constexpr unsigned kWhole = kOriginal | kUnaligned;
constexpr unsigned kAnywhere = kWhole | kFused | kChained | kWindow;

double search_share(const Instance& instance) {
  if (!Search::suits(instance)) return 0;
  return instance.size() <= 600 ? 12 : (instance.size() <= 3000 ? 2 : 0.3);
}

double squeeze_in_share(const Instance& instance) {
  return instance.size() <= 5000 ? 3 : (instance.size() <= 30'000 ? 0.5 : 0);
}

// A window has to be several lifetimes wide, and still a small part of the whole.
double window_share(const Instance& instance) {
  return instance.size() > 2000 && instance.sections > 12 * typical_length(instance) ? 6 : 0;
}

constexpr std::array<Strategy, 9> kStrategies{{
    {"search", kAnywhere, 16, search_share, search_worker},
    {"fixed ranks", kWhole | kFused | kChained, 2, [](const Instance&) { return 2.0; },
     fixed_rank_worker},
    {"chains", kWhole, 16, [](const Instance& i) { return i.size() > 2000 ? 3.0 : 0; },
     chain_worker},
    {"recipes", kAnywhere, 16, [](const Instance&) { return 2.0; }, recipe_worker},
    {"unaligned", kOriginal, 4, [](const Instance& i) { return i.alignments.empty() ? 0 : 4.0; },
     unaligned_worker},
    {"fusion", kWhole, 16,
     [](const Instance& i) { return i.size() > 50 && i.size() <= 200'000 ? 1.0 : 0; },
     fusion_worker},
    {"feedback", kAnywhere, 16, [](const Instance& i) { return i.size() <= 200'000 ? 1.0 : 0; },
     feedback_worker},
    {"windows", kOriginal | kChained, 16, window_share, window_worker},
    {"squeeze-in", kAnywhere, 2, squeeze_in_share, squeeze_in_worker},
}};

}  // namespace

Bytes Standing::aim(double share) const {
  const Bytes steps = scaled(best.makespan - goal, share) / step;
  return std::max(goal, best.makespan - std::max<Bytes>(steps, 1) * step);
}

std::span<const Strategy> strategies() { return kStrategies; }

}  // namespace idealloc
