// The values by which the planner trades time against waste, and the parts that can be left out to
// measure what they are worth. Changing any of them changes plans, but never their validity.
//
// Estimates of what a step costs stay beside that step, and the flush pass has a table of weights.
#pragma once

#include <array>
#include <string_view>

#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

struct Tuning {
  // A part of "auto" that does not run: one of parts_of_auto(), or empty. Only the ablation
  // benchmark sets it.
  std::string_view left_out = {};

  // ---- How long the default search goes on ----

  // The default budget: about ten seconds on two cores. More gives lower plans of hard problems.
  static constexpr Work kUsualBudget = 17'000'000'000;

  // Reading and writing take this much of those seconds for each job, and the search gets the rest.
  // It never gets less than the second, or a very long problem would have only its first plan.
  static constexpr Work kInputOutputPerJob = 1300;
  static constexpr Work kLeastBudgetPerJob = 260;

  // A lower plan counts as progress if it closes this share of the gap to the bound, and is this
  // share of the bound. Smaller values keep the search going for smaller gains.
  static constexpr double kProgressOfGap = 0.05;
  static constexpr double kProgressOfBound = 1e-5;

  // With a gap of the first share or more, the search uses its whole budget even without progress.
  // The second applies where the exact search runs, which shows none until it succeeds. With a
  // smaller gap, the search waits less, by the gap's square root, but at least the third share of
  // the budget.
  static constexpr double kGapWorthWholeBudget = 0.02;
  static constexpr double kGapWorthExactSearch = 0.002;
  static constexpr double kLeastWaitForProgress = 0.1;

  // Within this share of the bound, the search goes on only for a moment: the budget over the
  // second value. The bound from cliques, which seldom rises with more, gets as much. Up to
  // kFewSlots jobs get a whole turn, since a compiler's graph usually reaches its bound in that.
  static constexpr double kCloseEnough = 0.0001;
  static constexpr Work kMomentsInBudget = 100;

  // Big-rocks-first, which rarely wins, runs if it is likely to need at most the budget over this,
  // which covers about a million jobs.
  static constexpr Work kBudgetDivisorForBigRocks = 8;

  // On many jobs, a step of first-fit counts as so many: its index outgrows the caches, and a
  // second core has little to do.
  static constexpr Work kSlownessOfFirstFit = 4;

  // Once the padded sizes have their best plan, saving the top job's padding gets the budget over
  // this.
  static constexpr Work kBudgetDivisorForPadding = 20;

  // ---- Which strategies run, by the number of jobs ----

  // The exact search gets most of the effort up to the first number, where it solves most problems,
  // and a usual share up to the second.
  static constexpr JobIndex kJobsSearchSolves = 600;
  static constexpr JobIndex kJobsSearchHelps = 3000;

  // The exact search lists every job in every section. It does not run if that takes more entries
  // than this, of 4 bytes each.
  static constexpr std::uint64_t kMostSearchEntries = 4'000'000;

  // Each move of squeeze-in goes through all jobs. It leads up to the first number, and makes too
  // few moves to be of use beyond the second.
  static constexpr JobIndex kJobsSqueezeLeads = 5000;
  static constexpr JobIndex kMostJobsToSqueeze = 30'000;

  // Fusion runs between these. Below, the exact search is quicker; above, finding that nothing
  // fuses costs too much.
  static constexpr JobIndex kLeastJobsToFuse = 50;
  static constexpr JobIndex kMostJobsToFuse = 200'000;

  // Slots, windows and peaks need more jobs than this. Fewer have little that repeats, or that can
  // be repaired locally.
  static constexpr JobIndex kLeastJobsOfLongRun = 2000;

  // Windows also need a problem that lasts this many typical lifetimes, or a window would be most
  // of it.
  static constexpr Section kLifetimesForWindows = 12;

  // ---- The strategies ----

  // A task grows until it has this much work, and a round has at most so many tasks and so much
  // work in all. Larger ones wait less for each other, but share out the effort less often, and
  // hold more plans in memory.
  static constexpr Work kMostWorkOfTask = 60'000'000;
  static constexpr std::uint64_t kMostTasksInRound = 16;
  static constexpr Work kMostWorkOfRound = 1'000'000'000;

  // The exact search's shortest run visits this many nodes for each job. Shorter runs leave a bad
  // start sooner; proofs need longer ones.
  static constexpr std::uint64_t kSearchNodesPerJob = 2;

  // At a restart, the counts of failures that guide it are multiplied by this. At 1, it would keep
  // branching at the same places.
  static constexpr double kSearchFailuresKept = 0.7;

  // With shapes, this share of its runs take a shortcut that finds plans sooner, but proves
  // nothing.
  static constexpr double kShareOfHeuristicRuns = 0.75;

  // After this many restarts without an answer, it mostly aims between the goal and the best plan,
  // which is easier.
  static constexpr std::uint64_t kRestartsAtGoal = 64;

  // In squeeze-in, a job that evicts another gains this share of its first weight. More breaks
  // cycles sooner, but forgets which jobs are hard to place.
  static constexpr double kSqueezeWeightGain = 0.15;

  // After each so many moves, the gained weights are multiplied by the second value.
  static constexpr std::uint64_t kSqueezeMovesPerDecay = 64;
  static constexpr double kSqueezeDecay = 0.9;

  // It starts over after this many moves for each job without success; after the second number if
  // it aims straight at the goal.
  static constexpr std::uint64_t kSqueezeMovesPerJob = 40;
  static constexpr std::uint64_t kSqueezeMovesPerJobAtGoal = 120;

  // It lowers a plan by this share of the gap at a time. Longer steps gain more, and fail more
  // often. It tries the goal at once only if the gap is below the second share.
  static constexpr double kSqueezeStep = 0.04;
  static constexpr double kSqueezeGapForGoal = 0.05;

  // A window is planned again down to this share of the plan's height, or to as little as that over
  // the second value. Each failure deepens it by the third factor. Deeper windows can gain more,
  // and take longer.
  static constexpr double kWindowDepth = 0.25;
  static constexpr double kWindowDepthRange = 8;
  static constexpr double kWindowDeepening = 1.1;

  // The least work that a window gets, for each of its jobs.
  static constexpr Work kWindowWorkPerJob = 8000;

  // For the peaks strategy, a time is tight if its load is within some share of max load. Each
  // worker draws that between these. A higher share leaves fewer overflows, but more
  // jobs to plan first.
  static constexpr double kLeastSlackOfPeaks = 0.01;
  static constexpr double kMostSlackOfPeaks = 0.1;

  // The least work that the tight jobs get, for each of them.
  static constexpr Work kPeaksWorkPerJob = 50'000;

  // Fusion tries to tile a rectangle with up to this many jobs, with this much work. Larger groups
  // rarely exist, and take long to refute.
  static constexpr std::size_t kMostJobsFused = 24;
  static constexpr Work kWorkPerFusedGroup = 200'000;

  // A fused or slotted problem gets this much work for each job, and at least the second amount,
  // before another is drawn. Later ones get multiples: 1, 2, 1, 4, 1, 2, 1, 8 and so on. The first
  // round on a problem with permits gets as much for each job.
  static constexpr Work kReductionWorkPerJob = 10'000;
  static constexpr Work kLeastReductionWork = 200'000'000;

  // ---- Sweeps ----

  // They run if the main search wastes the first share at any time, or the second after a short
  // trial. With less, they have next to no chance.
  static constexpr double kWasteOfPoorStart = 0.1;
  static constexpr double kWasteAfterTrial = 0.005;

  // The main search stops if it wastes this many times what they do after its trial, or the square
  // of that at any time.
  static constexpr double kLeadThatStopsSearch = 4;

  // They then get this much for each job, which is about five times through without stepping back.
  static constexpr Work kSweepWorkPerJob = 1000;

  // Jobs that live for this share of the run are stacked at the bottom, for all of it.
  static constexpr double kLifetimeOfStacked = 0.9;

  // A job chooses among so many of the smallest gaps. More take longer, and gain little.
  static constexpr int kGapsCompared = 12;

  // What a gap's size counts against the neighbour's time of death. A sweep starts with the first,
  // and draws another at each failure. Queues want a low one, and frames of a few sizes a high one.
  static constexpr std::array kGapWeights{0.2F, 0.0F, 1.0F, 10.0F, 30.0F};

  // After so many failures at one place, a sweep's memory grows by this share, and by more each
  // time.
  static constexpr unsigned kSweepRetries = 16;
  static constexpr double kSweepGrowth = 0.0003;

  // ---- Long problems ----

  // Beyond this many jobs, only their slots are planned. Below, a pass over the jobs themselves is
  // quick, and slots are one strategy among others.
  static constexpr std::size_t kLongProblem = 500'000;

  // Beyond this many, making slots costs more than many passes over them, so the default tries few
  // rules.
  static constexpr std::size_t kVeryLongProblem = 4'000'000;

  // Planning takes about 200 bytes a slot. A rule that makes more than this is replaced by one that
  // wastes more.
  static constexpr std::size_t kMostSlots = 3'000'000;

  // With more slots than this, there is time for only a few passes. So only one set is planned,
  // and leaving out the small ones pays; the same goes for jobs.
  static constexpr std::size_t kFewSlots = 120'000;

  // Slots are worth little unless they are this many times fewer than the jobs. Otherwise the jobs
  // themselves are planned too.
  static constexpr std::size_t kLeastJobsPerSlot = 3;

  // A set of slots is worked on for the budget over this at a time, and at first for the budget
  // over the second. It gets at least the third amount for each slot. Longer turns judge a rule
  // better, but leave time for fewer.
  static constexpr Work kTurnsInBudget = 12;
  static constexpr Work kFirstTurnsInBudget = 36;
  static constexpr Work kTurnWorkPerSlot = 6000;

  // The waste, as a share, for which the second rule is made, before any plan has shown the real
  // one.
  static constexpr double kExpectedWaste = 0.003;

  // On a very long problem, the default tries a further rule only if the best slots can give no
  // lower plan, and waste at least this share. On any long problem, whole slots that waste less get
  // short turns, and no hole filling is tried.
  static constexpr double kWasteWorthNewSlots = 0.0006;

  // There it stops at a waste that rises from the first share to the second, as half the budget is
  // spent.
  static constexpr double kAcceptedWasteAtFirst = 0.00025;
  static constexpr double kAcceptedWasteAtLast = 0.001;

  // Only jobs up to this size join chains. Larger ones are few, and their idle time would bring
  // most of the run too near max load.
  static constexpr Bytes kLargestChainedJob = 8192;

  // A block of jobs is chained only if its load stays below max load by this many times what its
  // chains may leave idle. Less shortens the problem more, and risks waste.
  static constexpr Bytes kSlackPerIdleByte = 8;

  // The holes of a good plan come to about this share of it, so that much of the smallest slots
  // is kept for filling them. With less than the second share, filling is not worth it. With more
  // than the third, too few large slots are left to make holes.
  static constexpr double kFillerShare = 0.01;
  static constexpr double kLeastFillerShare = 0.0005;
  static constexpr double kMostFillerShare = 0.04;

  // Filling holes cuts slots between their jobs, so it needs slots that have this many on average.
  static constexpr std::size_t kLeastJobsPerCutSlot = 10;

  // Cutting stops after this many queries for each slot, and this many besides. More fill smaller
  // holes, in more time.
  static constexpr std::uint64_t kCutsPerSlot = 16;
  static constexpr std::uint64_t kCutsBesides = 200'000;

  // Before holes are filled, up to this many pairs of passes over the large slots are compared,
  // with this much work for each slot. That is about as long as the filling takes.
  static constexpr int kMostPairsOfPasses = 24;
  static constexpr Work kPassWorkPerSlot = 45'000;

  // ---- Gaps and links ----

  // Each of these makes one attempt, which uses a permit if the load without permits exceeds this
  // share of the bound while it applies. Using all lowers the load everywhere; using few leaves the
  // shapes simple.
  static constexpr std::array kLoadsThatNeedPermits{0.0, 0.8, 1.0};

  // Each round gives the attempts this many times the work of the last, and drops the worst until
  // the second number is left.
  static constexpr Work kShapesRoundGrowth = 4;
  static constexpr std::size_t kAttemptsKept = 2;

  // The pair search lists all conflicts, so it runs only up to this many pieces and conflicts.
  static constexpr std::size_t kMostPiecesForPairs = 20'000;
  static constexpr std::size_t kMostConflictsForPairs = 300'000;

  // This share of its runs aim at the goal, and as many between that and the best plan. The
  // others aim one step below the best, which is surer and gains least.
  static constexpr double kPairRunsAtGoal = 0.3;

  // This share of its runs first try what the best plan does. The others can reach very different
  // plans.
  static constexpr double kPairRunsGuided = 0.7;

  // Its shortest run allows this many failures. At a restart, their counts are multiplied by the
  // second value.
  static constexpr std::uint64_t kPairFailuresInRun = 64;
  static constexpr double kPairFailuresKept = 0.8;

  // ---- Several memories ----

  // If what the knapsack chose cannot all be placed, it chooses again with each of these shares
  // less room. Finer steps lose less of the fast memory, and take longer.
  static constexpr std::array kKnapsackMargins{0.0, 0.005, 0.02, 0.06, 0.2, 1.0};

  // Each such choice is planned with this many iterations.
  static constexpr std::uint64_t kIterationsPerChoice = 6;

  // If the last memory overflows, the faster ones are filled again up to this many times. Relieving
  // it counts for the second factor more each time, and traffic for less.
  static constexpr int kMostRefills = 6;
  static constexpr double kReliefGrowth = 4;

  // Of the time that is left, the choice takes the first share, and leaves the rest for the
  // offsets. Many knapsacks and plans make a choice, so each takes at most the second.
  static constexpr double kTimeForChoice = 0.85;
  static constexpr double kTimeForStepOfChoice = 0.15;

  // The knapsack looks at this many items while it sets prices, in up to so many rounds.
  static constexpr std::size_t kItemsForPrices = 2'000'000;
  static constexpr std::size_t kMostPriceRounds = 80;

  // It then looks at this many while it exchanges them, with up to so many exchanges for each. More
  // send a little less traffic to the slow memory.
  static constexpr std::size_t kItemsForExchanges = 4'000'000;
  static constexpr std::size_t kExchangesPerItem = 100;

  // An exchange may lose this share of the value that it brings in. That lets the search leave a
  // choice that no single exchange improves.
  static constexpr double kExchangeTolerance = 0.3;

  // The exact choice visits up to this many nodes, and makes up to this many plans. That is always
  // enough for ten free buffers in four memories.
  static constexpr std::size_t kMostChoiceNodes = 2'000'000;
  static constexpr std::size_t kMostChoicePlans = 4096;

  // Each of its plans gets this many iterations. One that stays undecided has taken them all, so
  // the second number of those end the search.
  static constexpr std::uint64_t kIterationsToDecide = 64;
  static constexpr std::size_t kMostUndecided = 4;
};

}  // namespace idealloc
