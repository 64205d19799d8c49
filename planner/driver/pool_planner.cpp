#include "planner/driver/pool_planner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "analyzer/explain/explain.h"
#include "core/families.h"
#include "core/progress_line.h"
#include "core/text.h"
#include "planner/packed_plan.h"

namespace idealloc {
namespace {

// Throws Error unless the table's offsets are sound, and with `is_whole` all there. Returns their
// makespan.
Bytes require_sound(const Table& pool, bool is_whole, std::string_view complaint) {
  Findings findings = examine_table(pool);
  if (!is_whole) findings.unplaced = {};
  const std::vector<std::string> offences = describe_offences(pool, findings);
  if (!offences.empty()) throw Error(fmt::format("{}\n{}", fmt::join(offences, "\n"), complaint));
  return findings.makespan;
}

// The planner checks this too, but knows no names. Returns the makespan.
Bytes require_valid_warm_start(Table& pool, WarmStart& start) {
  PackedColumn& offsets = start.offsets;
  for (const auto& [row, offset] : pool.problem.pins) {
    if (offsets[row] != offset)
      throw Error(fmt::format("{} is pinned at {}, but the warm start has it at {}",
                              pool.describe(row), offset, offsets[row]));
  }
  for (JobIndex row = 0; row < pool.size(); ++row) {
    if (offsets[row] > kMaxBytes - pool.jobs()[row].size)
      throw Error(pool.describe(row) + " overflows 63 bits at the warm start's offset");
  }
  std::swap(pool.offsets, offsets);
  const Bytes makespan = require_sound(
      pool, true, "With the warm start's offsets, this is not a valid plan: " + start.name);
  std::swap(pool.offsets, offsets);
  return makespan;
}

PackedColumn lowest_of(Table& pool, std::vector<WarmStart> starts) {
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

PackedPlan plan_problem(const Table& pool, const Options& options,
                        const PackedColumn& warm_start) try {
  return plan_packed(pool.problem, options, warm_start);
} catch (const Error& error) {
  throw Error(fmt::format("{}: {}", pool.name, error.what()));
}

std::string describe_progress(const Progress& progress) {
  const Bytes gap = progress.makespan - progress.lower_bound;
  return fmt::format("planning: best makespan {} B, gap {} ({}); Ctrl-C takes it",
                     grouped(progress.makespan), binary_size(gap),
                     percent(gap, progress.lower_bound));
}

std::string explain_refusal(const Table& pool, const Plan& plan, Bytes capacity) {
  const std::string limit = exact_size(capacity);
  if (plan.fit == Fit::NotFound) {
    return fmt::format(
        "no plan within {} was found in the time given, though one may exist. The best makespan "
        "was {}. Try a longer --time-limit",
        limit, exact_size(plan.makespan));
  }
  const std::string verdict = fmt::format("a plan within {} is proven impossible: ", limit);
  if (plan.max_load > capacity) {
    const Time time = examine({pool.problem, {}}).peak.time;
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

PoolResult plan_pool(const std::string& name, Table& pool, Options options,
                     std::vector<WarmStart> warm_starts, bool with_hardness) {
  ProgressLine line;
  line.show("planning " + counted(pool.size(), "buffer"));
  if (!options.progress)
    options.progress = [&](const Progress& progress) { line.show(describe_progress(progress)); };
  pool.pin_offsets();
  if (!pool.problem.pins.empty() && !pool.problem.links.empty()) {
    pool.problem.pins = Families(pool.problem).all_pins(pool.job_names());
    for (const auto& [row, offset] : pool.problem.pins) pool.offsets.set(row, offset);
  }
  if (!pool.problem.pins.empty()) {
    require_sound(pool, false,
                  "A buffer with an offset is pinned there. Move these, or plan afresh with "
                  "--ignore-offsets");
  }
  const PackedColumn warm_start = lowest_of(pool, std::move(warm_starts));

  auto [figures, offsets] = plan_problem(pool, options, warm_start);
  pool.offsets = std::move(offsets);
  PoolResult result{name, pool.size(), options.capacity, figures, {}, {}};
  if (figures.fit != Fit::Fits) result.refusal = explain_refusal(pool, figures, *options.capacity);
  if (with_hardness) {
    line.show("running big-rocks-first");
    result.hardness =
        plan_problem(pool, {.algorithm = "slff"}, {}).figures.makespan - figures.max_load;
  }
  return result;
}

void require_valid_plan(Table& table, const std::vector<PoolResult>& results) {
  auto result = results.begin();
  for_each_pool(table, [&](const std::string&, const Table& pool, const Order&) {
    if (require_sound(pool, true, "This is a bug in idealloc; no plan was written") !=
        result++->plan.makespan)
      throw Error(
          "the planner and the validator disagree on the makespan. This is a bug in idealloc");
  });
}

}  // namespace idealloc
