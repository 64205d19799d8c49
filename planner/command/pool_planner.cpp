#include "planner/command/pool_planner.h"

#include <fmt/format.h>

#include <utility>

#include "analyzer/explain/explain.h"
#include "core/text.h"

namespace idealloc {
namespace {

// Throws Error unless the offsets that are given are sound. Returns their makespan.
Bytes require_sound(Table& pool, std::vector<Bytes>& offsets, std::string_view complaint) {
  pool.offsets.swap(offsets);
  Findings findings = check_plan(layout_of(pool));
  findings.unplaced = {};
  const std::vector<std::string> offences = describe_offences(pool, findings);
  pool.offsets.swap(offsets);
  if (!offences.empty()) throw Error(fmt::format("{}\n{}", fmt::join(offences, "\n"), complaint));
  return findings.makespan;
}

void check_warm_start(Table& pool, std::vector<Bytes>& offsets, const std::vector<Pin>& pins) {
  for (const auto& [row, offset] : pins) {
    if (offsets[row] != offset)
      throw Error(fmt::format("{} is pinned at {}, but the warm start has it at {}",
                              pool.describe(row), offset, offsets[row]));
  }
  for (JobIndex row = 0; row < pool.size(); ++row) {
    if (offsets[row] > kMaxBytes - pool.jobs()[row].size)
      throw Error(pool.describe(row) + " overflows 63 bits at the warm start's offset");
  }
}

// A free job is planned as solid. A pinned one is cut into its pieces, since pins may interlock.
Plan plan_with_gaps(const Table& pool, Options options) {
  Problem solid{{}, {}, pool.problem.start_address};
  const Pieces pieces = cut_into_pieces(pool.jobs(), pool.gaps);
  const auto is_pinned = [&](JobIndex row) {
    return !pool.offsets.empty() && pool.offsets[row] != kNoOffset;
  };
  for (JobIndex row = 0; row < pool.size(); ++row) {
    if (!is_pinned(row)) solid.jobs.push_back(pool.jobs()[row]);
  }
  for (std::size_t at = 0; at < pieces.jobs.size(); ++at) {
    if (!is_pinned(pieces.owner[at])) continue;
    solid.pins.push_back({static_cast<JobIndex>(solid.jobs.size()),
                          pool.offsets[pieces.owner[at]] + pieces.lift[at]});
    solid.jobs.push_back(pieces.jobs[at]);
  }
  const std::vector<Bytes> warm_start = std::exchange(options.warm_start, {});
  const Plan planned = plan(solid, options);

  Plan result;
  result.lower_bound = result.max_load = find_peak(pieces.jobs).load;
  Bytes warm_makespan = warm_start.empty() ? kMaxBytes : 0;
  auto next = planned.offsets.begin();
  for (JobIndex row = 0; row < pool.size(); ++row) {
    const Bytes size = pool.jobs()[row].size;
    result.offsets.push_back(is_pinned(row) ? pool.offsets[row] : *next++);
    result.makespan = std::max(result.makespan, result.offsets[row] + size);
    result.lower_bound =
        std::max(result.lower_bound, size + (is_pinned(row) ? pool.offsets[row] : 0));
    if (!warm_start.empty()) warm_makespan = std::max(warm_makespan, warm_start[row] + size);
  }
  if (warm_makespan < result.makespan)
    std::tie(result.offsets, result.makespan) = std::tie(warm_start, warm_makespan);
  result.optimal = result.makespan == result.lower_bound;
  const Bytes capacity = options.capacity.value_or(kMaxBytes);
  if (result.makespan > capacity)
    result.fit = result.lower_bound > capacity ? Fit::Impossible : Fit::NotFound;
  return result;
}

Plan plan_table(const Table& pool, const Options& options) try {
  return pool.gaps.empty() ? plan(pool.problem, options) : plan_with_gaps(pool, options);
} catch (const Error& error) {
  throw Error(fmt::format("{}: {}", pool.name, error.what()));
}

std::string explain_refusal(const Table& pool, const Plan& plan, Bytes capacity) {
  const std::string limit = exact_size(capacity);
  if (plan.fit == Fit::NotFound) {
    return fmt::format(
        "no plan within {} was found in the time given, though one may exist. The best makespan "
        "was {}. {}",
        limit, exact_size(plan.makespan),
        pool.gaps.empty() ? "Try a longer --time-limit"
                          : "Buffers with gaps were planned as solid");
  }
  const std::string verdict = fmt::format("a plan within {} is proven impossible: ", limit);
  if (plan.max_load > capacity) {
    const Time time = examine(Layout{pool.jobs(), {}, pool.gaps}).peak.time;
    return verdict + fmt::format("max load is {} at time {}, through {}", exact_size(plan.max_load),
                                 time, name_largest(pool, live_at(pool, time)));
  }
  for (const auto& [row, offset] : pool.problem.pins) {
    const Bytes end = offset + pool.jobs()[row].size;
    if (end > capacity)
      return verdict + fmt::format("buffer {} is pinned so that it ends at {}",
                                   in_quotes(pool.ids()[row]), grouped(end));
  }
  return verdict + fmt::format("max load is only {}, but no arrangement is lower than {}",
                               exact_size(plan.max_load), exact_size(plan.lower_bound));
}

}  // namespace

PoolResult plan_pool(const std::string& name, Table& pool, Options options, bool with_hardness) {
  std::vector<Pin>& pins = pool.problem.pins;
  for (JobIndex row = 0; row < pool.offsets.size(); ++row) {
    if (pool.offsets[row] != kNoOffset) pins.push_back({row, pool.offsets[row]});
  }
  if (!pins.empty()) {
    std::vector<Bytes> pinned = pool.offsets;
    require_sound(pool, pinned,
                  "A buffer with an offset is pinned there. Move these, or plan afresh with "
                  "--ignore-offsets");
  }
  if (!options.warm_start.empty()) {
    check_warm_start(pool, options.warm_start, pins);
    require_sound(pool, options.warm_start,
                  "With the warm start's offsets, this is not a valid plan");
  }

  PoolResult result{name, pool.size(), options.capacity, plan_table(pool, options), {}, {}};
  if (require_sound(pool, result.plan.offsets, "This is a bug in idealloc; no plan was written") !=
      result.plan.makespan) {
    throw Error(
        "the planner and the validator disagree on the makespan. This is a bug in idealloc");
  }
  if (result.plan.fit != Fit::Fits)
    result.refusal = explain_refusal(pool, result.plan, *options.capacity);
  if (with_hardness)
    result.hardness = plan_table(pool, {.algorithm = "slff"}).makespan - result.plan.max_load;
  return result;
}

}  // namespace idealloc
