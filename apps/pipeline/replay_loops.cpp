#include "apps/pipeline/replay_loops.h"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "apps/pipeline/replay_gains.h"
#include "core/jobs/random.h"
#include "core/jobs/sweep.h"
#include "tracer/format/replay.h"

namespace idealloc {
namespace {

constexpr std::size_t kLongestWindow = 1 << 20;
constexpr std::size_t kTokensCompared = 1 << 26;
constexpr std::size_t kLeastRepeated = 2;

// The period with which the tokens repeat furthest from their start; 0 if there is none. This is
// the Z algorithm: matches[shift] is how far the tokens agree with themselves at that shift.
std::size_t best_period(std::span<const std::uint32_t> tokens,
                        std::vector<std::uint32_t>& matches) {
  matches.resize(tokens.size());
  std::size_t best = 0;
  std::size_t best_reach = 0;
  for (std::size_t shift = 1, left = 0, right = 0;
       3 * shift <= 2 * tokens.size() && best_reach < tokens.size(); ++shift) {
    std::size_t length =
        shift < right ? std::min<std::size_t>(right - shift, matches[shift - left]) : 0;
    while (shift + length < tokens.size() && tokens[length] == tokens[shift + length]) ++length;
    matches[shift] = static_cast<std::uint32_t>(length);
    if (shift + length > right) {
      left = shift;
      right = shift + length;
    }
    if (2 * length >= shift && length >= kLeastRepeated && shift + length > best_reach) {
      best = shift;
      best_reach = shift + length;
    }
  }
  return best;
}

}  // namespace

std::vector<Repetition> find_repetitions(std::span<const std::uint32_t> tokens) {
  const std::size_t window = std::min(tokens.size(), kLongestWindow);
  const std::size_t step = tokens.size() * window / kTokensCompared + 1;
  std::vector<Repetition> found;
  std::vector<std::uint32_t> matches;
  for (std::size_t probe = 0; probe < tokens.size(); probe += step) {
    const std::size_t period =
        best_period(tokens.subspan(probe, std::min(window, tokens.size() - probe)), matches);
    if (period == 0) continue;
    Repetition repetition{probe, probe + period, period};
    while (repetition.start > 0 &&
           tokens[repetition.start - 1] == tokens[repetition.start - 1 + period])
      --repetition.start;
    while (repetition.end < tokens.size() &&
           tokens[repetition.end] == tokens[repetition.end - period])
      ++repetition.end;
    while (!found.empty() && found.back().end > repetition.start + period) found.pop_back();
    found.push_back(repetition);
    probe = std::max(probe + step, repetition.end) - step;
  }
  return found;
}

namespace {

constexpr std::size_t kMostRounds = 8;
constexpr std::size_t kMostJobsWithGaps = 100'000;

// A coarser granule makes the map of live bytes smaller, and costs under 0.4% of any block.
// Returns the max load from before, unless the granule is the usual one.
std::optional<Bytes> round_sizes(Table& table) {
  const auto granule = static_cast<Bytes>(std::clamp<std::uint64_t>(
      std::bit_floor(static_cast<std::uint64_t>(table.trace->min_size)) / 256, 16, 256));
  if (granule == 16) return {};
  JobList rounded;
  for (Job job : table.jobs()) {
    job.size = (job.size + granule - 1) / granule * granule;
    rounded.push_back(job);
  }
  return find_peak(std::exchange(table.problem.jobs, std::move(rounded))).load;
}

// Each job's size, with the ages of those that died just before it, in births.
std::vector<std::uint32_t> tokens_of(const JobList& jobs) {
  std::vector<std::uint32_t> tokens;
  tokens.reserve(jobs.size());
  std::uint64_t deaths = 0;
  sweep(
      jobs,
      [&](JobIndex index, const Job& job) {
        tokens.push_back(
            static_cast<std::uint32_t>(Random(std::exchange(deaths, 0) + job.size).next()));
        return index;
      },
      [&](JobIndex index, Time) { deaths += Random(tokens.size() - index).next(); });
  return tokens;
}

// What one loop asks of the plan.
struct Closure {
  TraceLoop loop;
  std::vector<std::pair<JobIndex, JobIndex>> ties = {};
  double repeated_bytes = 0;  // In the trace.
};

class LoopCloser {
 public:
  explicit LoopCloser(const JobList& jobs) : jobs_(jobs) {}

  std::optional<Closure> close(const Repetition& repetition) const {
    const auto end = static_cast<JobIndex>(repetition.end);
    const auto period = static_cast<JobIndex>(repetition.period * rounds_needed(repetition));
    Closure closure{{end - period, end, {}}};
    double lasting_bytes = 0;
    for (JobIndex job = end - period; job < end; ++job) {
      const auto size = static_cast<double>(jobs_[job].size);
      const JobIndex earlier = job - period;
      if (job >= period && jobs_[earlier].size == jobs_[job].size &&
          is_live_at(earlier, end - period) && !is_live_at(earlier, job)) {
        closure.ties.emplace_back(earlier, job);
      } else if (is_live_at(job, end) && (job < period || is_live_at(earlier, end - period))) {
        closure.loop.lasting.push_back(job);
        lasting_bytes += size;
        continue;
      }
      closure.repeated_bytes += size;
    }
    if (closure.repeated_bytes <= lasting_bytes) return {};
    closure.repeated_bytes *= static_cast<double>(repetition.end - repetition.start) / period;
    return closure;
  }

 private:
  // After the last birth, one that is live at that counts.
  bool is_live_at(JobIndex job, JobIndex birth) const {
    return jobs_[job].upper > jobs_[std::min<std::size_t>(birth, jobs_.size() - 1)].lower;
  }

  // Enough that every block which the loop frees is dead before its successor is born.
  std::size_t rounds_needed(const Repetition& repetition) const {
    const auto [start, end, period] = repetition;
    const std::size_t most = std::min((end - start) / period, kMostRounds);
    std::size_t rounds = 1;
    for (std::size_t job = std::max(start, end - std::min(end, (most + 1) * period)); job < end;
         ++job) {
      const auto member = static_cast<JobIndex>(job);
      if (is_live_at(member, static_cast<JobIndex>(end - 1))) continue;
      while (rounds < most && job + rounds * period < end &&
             is_live_at(member, static_cast<JobIndex>(job + rounds * period)))
        ++rounds;
    }
    return rounds;
  }

  const JobList& jobs_;
};

std::vector<Closure> choose_closures(const JobList& jobs) {
  std::vector<Closure> closures;
  for (const Repetition& repetition : find_repetitions(tokens_of(jobs))) {
    if (auto closure = LoopCloser(jobs).close(repetition)) closures.push_back(std::move(*closure));
  }
  std::ranges::stable_sort(closures, std::greater{}, &Closure::repeated_bytes);
  closures.resize(std::min(closures.size(), replay::kMostLoops));
  return closures;
}

JobList with_changes(const JobList& jobs, const std::map<JobIndex, Job>& changes) {
  JobList changed;
  auto next = changes.begin();
  for (JobIndex job = 0; job < jobs.size(); ++job)
    changed.push_back(next != changes.end() && next->first == job ? next++->second : jobs[job]);
  return changed;
}

}  // namespace

LoopedProblem::LoopedProblem(Table& table) {
  leave_out_losing_blocks(table);
  true_max_load_ = round_sizes(table);
  const JobList& jobs = table.jobs();
  std::map<JobIndex, Job> changes;
  GapMap gaps;
  for (Closure& closure : choose_closures(jobs)) {
    for (const JobIndex job : closure.loop.lasting) {
      if (changes.try_emplace(job, jobs[job]).second)
        changes[job].lower = jobs[closure.loop.start].lower;
    }
    for (const auto& [earlier, job] : closure.ties) {
      if (changes.contains(earlier) || changes.contains(job) || jobs[job].size == 0) continue;
      const Job first = jobs[earlier];
      const Job second = jobs[job];
      const Time upper = std::max(second.upper, jobs[closure.loop.end - 1].lower + 1);
      changes[earlier] = {first.lower, upper, first.size,
                          std::max(first.alignment, second.alignment)};
      changes[job] = {second.lower, second.upper, 0};
      if (first.upper < second.lower) gaps[earlier] = {{first.upper, second.lower, 0, 0}};
      ties_.emplace_back(earlier, job);
    }
    table.replay.loops.push_back(std::move(closure.loop));
  }
  if (changes.empty()) return;
  true_jobs_ = std::exchange(table.problem.jobs, with_changes(jobs, changes));
  const Bytes load_without_loops = find_peak(true_jobs_).load;
  true_max_load_ = true_max_load_.value_or(load_without_loops);
  // Solid jobs are planned faster.
  if (table.size() <= kMostJobsWithGaps && find_peak(table.jobs()).load > load_without_loops)
    table.problem.gaps = std::move(gaps);
}

void LoopedProblem::restore(Table& table) {
  if (true_jobs_.empty()) return;
  table.problem.jobs = std::move(true_jobs_);
  table.problem.gaps.clear();
  for (const auto& [earlier, job] : ties_) table.offsets.set(job, table.offsets[earlier]);
}

}  // namespace idealloc
