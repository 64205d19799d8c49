#include "apps/pipeline/pool_planner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cassert>

#include "adapter/table/checked_table.h"
#include "analyzer/explain.h"
#include "apps/pipeline/real_plan.h"
#include "core/constraints/families.h"
#include "core/text/text.h"
#include "planner/plan.h"

namespace idealloc {
namespace {

void require_no_offence(const Table& pool, const PackedColumn& offsets,
                        std::string_view complaint) {
  const std::vector<std::string> offences = find_offences(pool, offsets);
  if (!offences.empty()) throw Error(fmt::format("{}\n{}", fmt::join(offences, "\n"), complaint));
}

// Returns its makespan.
Bytes require_valid_warm_start(const Table& pool, const WarmStart& start) {
  const PackedColumn& offsets = start.offsets;
  for (const auto& [row, offset] : pool.problem.pins) {
    if (offsets[row] != offset)
      throw Error(fmt::format("{} is pinned at {}, but the warm start has it at {}",
                              pool.describe(row), offset, offsets[row]));
  }
  require_no_offence(pool, offsets,
                     "With the warm start's offsets, this is not a valid plan: " + start.name);
  return makespan_of(pool.jobs(), offsets);
}

PackedColumn lowest_of(const Table& pool, std::vector<WarmStart> starts) {
  PackedColumn best;
  Bytes lowest = kMaxBytes;
  for (WarmStart& start : starts) {
    const Bytes makespan = require_valid_warm_start(pool, start);
    if (makespan >= lowest && !best.empty()) continue;
    lowest = makespan;
    best = std::move(start.offsets);
  }
  return best;
}

PackedPlan plan_problem(const Table& pool, const Options& options, const Deadline& deadline,
                        const PackedColumn& warm_start) try {
  return plan_packed(pool.problem, options, deadline, warm_start);
} catch (const Error& error) {
  throw Error(fmt::format("{}: {}", pool.name, error.what()));
}

std::string describe_progress(const Progress& progress) {
  const Bytes gap = progress.makespan - progress.lower_bound;
  return fmt::format("planning: best makespan {} B, gap {} ({}); Ctrl-C takes it",
                     grouped(progress.makespan), binary_size(gap),
                     percent(gap, progress.lower_bound));
}

}  // namespace

WarmStart warm_start_from(const Table& earlier, const Table& table) {
  if (!earlier.has(Role::Offset))
    throw Error(earlier.name + ": a warm start must be a plan, but this has no offset column");
  PackedColumn offsets;
  RowMatcher earlier_row(table, earlier);
  for (JobIndex row = 0; row < table.size(); ++row) {
    const JobIndex match = earlier_row(row);
    if (match == kNoRow || earlier.offsets[match] == kNoOffset) {
      throw Error(
          fmt::format("{} has no offset in the warm start {}", table.describe(row), earlier.name));
    }
    offsets.push_back(earlier.offsets[match]);
  }
  return {earlier.name, std::move(offsets)};
}

void require_sound_pins(const Table& pool) {
  if (pool.problem.pins.empty()) return;
  require_no_offence(pool, pinned_offsets(pool.problem, pool.job_names()),
                     "A buffer with an offset is pinned there. Move these, or plan afresh with "
                     "--ignore-offsets");
}

std::pair<PoolResult, PackedColumn> plan_pool(const std::string& name, const Table& pool,
                                              Options options, const Deadline& deadline,
                                              const Settings& settings,
                                              std::vector<WarmStart> warm_starts) {
  require_sound_pins(pool);
  settings.status("planning " + counted(pool.size(), "buffer"));
  if (!options.progress)
    options.progress = [&](const Progress& now) { settings.status(describe_progress(now)); };
  PackedPlan plan =
      plan_problem(pool, options, deadline.share(settings.measures_hardness ? 0.5 : 1),
                   lowest_of(pool, std::move(warm_starts)));
  if (!plan.figures.optimal && options.algorithm == "auto") {
    if (const PackedColumn real = real_plan_below(pool, plan.figures.makespan); !real.empty()) {
      plan.offsets = real;
      set_makespan(plan.figures, makespan_of(pool.jobs(), real), options.capacity);
    }
  }
  PoolResult result = result_of(name, pool, options.capacity, plan);
  measure_hardness(pool, settings, deadline, result);
  return {std::move(result), std::move(plan.offsets)};
}

PoolResult result_of(const std::string& name, const Table& pool, std::optional<Bytes> capacity,
                     const PackedPlan& plan) {
  const Plan& figures = plan.figures;
  PoolResult result{name, pool.size(), capacity, figures};
  if (figures.lower_bound > figures.max_load) {
    result.unavoidable =
        find_unavoidable_waste(pool, {figures.max_load, plan.peak_time}, figures.lower_bound);
  }
  if (figures.fit != Fit::Fits) result.refusal = explain_refusal(pool, result);
  return result;
}

void measure_hardness(const Table& pool, const Settings& settings, const Deadline& deadline,
                      PoolResult& result) {
  if (!settings.measures_hardness) return;
  settings.status("running big-rocks-first");
  result.big_rocks_makespan = big_rocks_makespan(pool.problem, settings.planner.threads, deadline);
  result.lacks_hardness = !result.big_rocks_makespan;
}

std::string explain_refusal(const Table& pool, const PoolResult& result) {
  assert(result.capacity && result.plan.fit != Fit::Fits);
  const Plan& plan = result.plan;
  const Bytes capacity = *result.capacity;
  const std::string limit = exact_size(capacity);
  if (plan.fit == Fit::NotFound && result.narrower && result.narrower->lower_bound > capacity) {
    return fmt::format("no {} is within {}: it takes at least {}. A plan of another kind may fit",
                       result.narrower->plans, limit, exact_size(result.narrower->lower_bound));
  }
  if (plan.fit == Fit::NotFound) {
    return fmt::format(
        "no plan within {} was found in the time given, though one may exist. The best makespan "
        "was {}. Try a longer --time-limit",
        limit, exact_size(plan.makespan));
  }
  const std::string verdict = fmt::format("a plan within {} is proven impossible: ", limit);
  if (plan.max_load > capacity) {
    const Time time = measure({pool.problem, {}}).peak.time;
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

}  // namespace idealloc
