#include "planner/auto/strategies.h"

#include <array>

#include "planner/reductions/reduction_workers.h"
#include "planner/repair/squeeze_in_worker.h"
#include "planner/repair/window_worker.h"
#include "planner/search/search.h"
#include "planner/search/search_worker.h"
#include "planner/skyline/pass_workers.h"

namespace idealloc {
namespace {

constexpr unsigned kWhole = kOriginal | kUnaligned;
constexpr unsigned kAnywhere = kWhole | kFused | kChained | kWindow;

double search_share(const IndexedInstance& indexed) {
  if (!Search::suits(indexed.instance)) return 0;
  return indexed.instance.size() <= 600 ? 12 : (indexed.instance.size() <= 3000 ? 2 : 0.3);
}

double squeeze_in_share(const IndexedInstance& indexed) {
  return indexed.instance.size() <= 5000 ? 3 : (indexed.instance.size() <= 30'000 ? 0.5 : 0);
}

// A window has to be several lifetimes wide, and still a small part of the whole.
double window_share(const IndexedInstance& indexed) {
  return indexed.instance.size() > 2000 && indexed.instance.sections > 12 * indexed.typical_length
             ? 6
             : 0;
}

constexpr std::array<Strategy, 9> kStrategies{{
    {"search", kAnywhere, 16, search_share, search_worker},
    {"fixed ranks", kWhole | kFused | kChained, 2, [](const IndexedInstance&) { return 2.0; },
     fixed_rank_worker},
    {"chains", kWhole, 16,
     [](const IndexedInstance& i) { return i.instance.size() > 2000 ? 3.0 : 0; }, chain_worker},
    {"recipes", kAnywhere, 16, [](const IndexedInstance&) { return 2.0; }, recipe_worker},
    {"unaligned", kOriginal, 4,
     [](const IndexedInstance& i) { return i.instance.alignments.empty() ? 0 : 4.0; },
     unaligned_worker},
    {"fusion", kWhole, 16,
     [](const IndexedInstance& i) {
       return i.instance.size() > 50 && i.instance.size() <= 200'000 ? 1.0 : 0;
     },
     fusion_worker},
    {"feedback", kAnywhere, 16,
     [](const IndexedInstance& i) { return i.instance.size() <= 200'000 ? 1.0 : 0; },
     feedback_worker},
    {"windows", kOriginal | kChained, 16, window_share, window_worker},
    {"squeeze-in", kAnywhere, 2, squeeze_in_share, squeeze_in_worker},
}};

}  // namespace

Strategies all_strategies() { return kStrategies; }

}  // namespace idealloc
