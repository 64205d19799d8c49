#include "planner/auto/strategies.h"

#include <array>

#include "planner/strategies/passes.h"
#include "planner/strategies/peaks.h"
#include "planner/strategies/reductions.h"
#include "planner/strategies/search.h"
#include "planner/strategies/squeeze_in.h"
#include "planner/strategies/windows.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr unsigned kReduced = kFused | kSlotted;
constexpr unsigned kAnywhere = kOriginal | kReduced | kWindow;

// Shares of the effort, before any success counts.
constexpr double kNone = 0;
constexpr double kTrial = 0.4;  // Enough to find out whether it works here.
constexpr double kSmall = 1;
constexpr double kUsual = 2;
constexpr double kLarge = 3;
constexpr double kLeading = 6;
constexpr double kNearlyAll = 12;

// Workers of one strategy in a round.
constexpr unsigned kAnyNumber = 16;
constexpr unsigned kFew = 4;   // Each learns by itself, so many would each learn little.
constexpr unsigned kPair = 2;  // They divide one list, or one follows the best plan and one roams.

JobIndex jobs(const IndexedInstance& indexed) { return indexed.instance.size(); }

double usual_share(const IndexedInstance&) { return kUsual; }

double search_share(const IndexedInstance& indexed) {
  if (!Search::suits(indexed.instance)) return kNone;
  if (jobs(indexed) <= Tuning::kJobsSearchSolves) return kNearlyAll;
  return jobs(indexed) <= Tuning::kJobsSearchHelps ? kUsual : kTrial;
}

double flush_share(const IndexedInstance& indexed) {
  if (indexed.max_load >= kMostUncheckedBytes) return kNone;
  return jobs(indexed) > Tuning::kLeastJobsOfLongRun ? kLeading : kSmall;
}

double peaks_share(const IndexedInstance& indexed) {
  return indexed.instance.is_shaped() && jobs(indexed) > Tuning::kLeastJobsOfLongRun ? kNearlyAll
                                                                                     : kNone;
}

double slots_share(const IndexedInstance& indexed) {
  if (indexed.instance.is_shaped()) return kNone;
  return jobs(indexed) > Tuning::kLeastJobsOfLongRun && indexed.max_load < kMostUncheckedBytes
             ? kLarge
             : kNone;
}

// Fusion soon finds out if little fuses, and its share then falls. On many jobs that is slow, so it
// starts with little.
double fusion_share(const IndexedInstance& indexed) {
  if (indexed.instance.is_shaped()) return kNone;
  if (jobs(indexed) <= Tuning::kLeastJobsToFuse || jobs(indexed) > Tuning::kMostJobsToFuse)
    return kNone;
  return jobs(indexed) <= Tuning::kJobsSqueezeLeads ? kLeading : kTrial;
}

double window_share(const IndexedInstance& indexed) {
  const bool is_long =
      indexed.instance.sections / Tuning::kLifetimesForWindows > indexed.typical_length;
  return jobs(indexed) > Tuning::kLeastJobsOfLongRun && is_long ? kLeading : kNone;
}

double squeeze_in_share(const IndexedInstance& indexed) {
  if (indexed.instance.is_shaped()) return kNone;
  if (jobs(indexed) <= Tuning::kJobsSqueezeLeads) return kLeading;
  return jobs(indexed) <= Tuning::kMostJobsToSqueeze ? kTrial : kNone;
}

// The first round goes to the first strategies in this list.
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

std::vector<Strategy> all_strategies(const Tuning& tuning, bool on_slots) {
  std::vector<Strategy> strategies(kStrategies.begin(), kStrategies.end());
  std::erase_if(strategies, [&](const Strategy& one) {
    return one.name == tuning.left_out || (on_slots && one.name == "slots");
  });
  return strategies;
}

std::vector<std::string_view> parts_of_auto() {
  std::vector<std::string_view> names;
  for (const Strategy& strategy : kStrategies) names.push_back(strategy.name);
  names.insert(names.end(), {"hole-filling", "sweeps", "chains", "large-first", "second-rule",
                             "early-filling", "new-rules"});
  return names;
}

}  // namespace idealloc
