#include "planner/auto/strategies.h"

#include <array>

#include "planner/reductions/reduction_workers.h"
#include "planner/repair/peaks_worker.h"
#include "planner/repair/squeeze_in_worker.h"
#include "planner/repair/window_worker.h"
#include "planner/search/search.h"
#include "planner/search/search_worker.h"
#include "planner/skyline/pass_workers.h"

namespace idealloc {
namespace {

constexpr unsigned kReduced = kFused | kSlotted;
constexpr unsigned kAnywhere = kOriginal | kReduced | kWindow;

// Shares of the effort, before any success counts.
constexpr double kNone = 0;
constexpr double kToken = 0.4;  // Enough to find out whether it works here.
constexpr double kSmall = 1;
constexpr double kUsual = 2;
constexpr double kLarge = 3;
constexpr double kLeading = 6;
constexpr double kNearlyAll = 12;
constexpr double kOverwhelming = 30;

// Workers of one strategy in a round.
constexpr unsigned kAnyNumber = 16;
constexpr unsigned kFew = 4;   // Each learns by itself, so many would each learn little.
constexpr unsigned kPair = 2;  // They divide one list, or one follows the best plan and one roams.

// Limits in jobs.
constexpr JobIndex kSearchSettles = 600;      // The search solves most problems up to here,
constexpr JobIndex kSearchHelps = 3000;       // and some up to here.
constexpr JobIndex kSqueezeIsQuick = 5000;    // Each move goes through all jobs,
constexpr JobIndex kSqueezeIsSlow = 30'000;   // so from here on it makes too few.
constexpr JobIndex kWorthFusing = 50;         // The search solves fewer as they are.
constexpr JobIndex kTooManyToFuse = 200'000;  // Beyond, finding that nothing fuses costs too much.
constexpr JobIndex kLongEnough = 2000;        // Fewer have little that repeats, or that is local.
// A window has to be several lifetimes wide, and still a small part of the whole.
constexpr Section kLifetimesForWindows = 12;

JobIndex jobs(const IndexedInstance& indexed) { return indexed.instance.size(); }

double usual_share(const IndexedInstance&) { return kUsual; }

double search_share(const IndexedInstance& indexed) {
  if (!Search::suits(indexed.instance)) return kNone;
  if (jobs(indexed) <= kSearchSettles) return kNearlyAll;
  return jobs(indexed) <= kSearchHelps ? kUsual : kToken;
}

double flush_share(const IndexedInstance& indexed) {
  if (indexed.max_load >= kModestBytes) return kNone;
  return jobs(indexed) > kLongEnough ? kLeading : kSmall;
}

double peaks_share(const IndexedInstance& indexed) {
  return indexed.instance.is_shaped() && jobs(indexed) > kLongEnough ? kNearlyAll : kNone;
}

double peaks_share_on_slots(const IndexedInstance& indexed) {
  return jobs(indexed) > kLongEnough && has_narrow_peaks(indexed) ? kOverwhelming : kNone;
}

double slots_share(const IndexedInstance& indexed) {
  if (indexed.instance.is_shaped()) return kNone;
  return jobs(indexed) > kLongEnough && indexed.max_load < kModestBytes ? kLarge : kNone;
}

// Where little fuses, that shows at once, and the share falls. On many jobs, showing it is slow.
double fusion_share(const IndexedInstance& indexed) {
  if (indexed.instance.is_shaped()) return kNone;
  if (jobs(indexed) <= kWorthFusing || jobs(indexed) > kTooManyToFuse) return kNone;
  return jobs(indexed) <= kSqueezeIsQuick ? kLeading : kToken;
}

double window_share(const IndexedInstance& indexed) {
  const bool is_long = indexed.instance.sections / kLifetimesForWindows > indexed.typical_length;
  return jobs(indexed) > kLongEnough && is_long ? kLeading : kNone;
}

double squeeze_in_share(const IndexedInstance& indexed) {
  if (indexed.instance.is_shaped()) return kNone;
  if (jobs(indexed) <= kSqueezeIsQuick) return kLeading;
  return jobs(indexed) <= kSqueezeIsSlow ? kToken : kNone;
}

// The first round goes to those that come first.
constexpr std::array<Strategy, 8> kStrategies{{
    {"search", kAnywhere, kAnyNumber, search_share, search_worker},
    {"ranks", kAnywhere, kPair, usual_share, ranks_worker},
    {"flush", kAnywhere, kFew, flush_share, flush_worker},
    {"peaks", kOriginal, kPair, peaks_share, peaks_worker},
    {"slots", kOriginal, kAnyNumber, slots_share, slots_worker},
    {"fusion", kOriginal, kAnyNumber, fusion_share, fusion_worker},
    {"windows", kOriginal | kSlotted, kAnyNumber, window_share, window_worker, true},
    {"squeeze-in", kAnywhere, kPair, squeeze_in_share, squeeze_in_worker},
}};

}  // namespace

std::vector<Strategy> all_strategies() { return {kStrategies.begin(), kStrategies.end()}; }

std::vector<Strategy> suited_to_slots(std::vector<Strategy> strategies) {
  std::erase_if(strategies, [](const Strategy& strategy) { return strategy.name == "slots"; });
  for (Strategy& strategy : strategies) {
    if (strategy.name != "peaks") continue;
    strategy.share = peaks_share_on_slots;
    strategy.max_workers = kFew;
  }
  return strategies;
}

}  // namespace idealloc
