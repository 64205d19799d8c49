#include "apps/pipeline/replay_gains.h"

#include <fmt/format.h>

#include <unordered_map>

#include "core/text/text.h"
#include "tracer/format/replay_limits.h"

namespace idealloc {
namespace {

constexpr Bytes kMallocAlignment = 16;
// From here on, glibc maps a block afresh or trims it off its heap, so its pages fault each time.
constexpr Bytes kLeastMapped = 128 << 10;
// The arena's own pages fault twice, so there is no gain before they are used several times.
constexpr double kLeastReuse = 4;
constexpr double kLeastWorthwhileBytes = 64 << 20;
// For a guess. A block that is more times larger than the one just freed is most likely another
// block. If it is the same after all, one copy costs little beside filling it.
constexpr Bytes kLargestStep = 4;

// `job` is born just after `old` is freed. If the trace does not mark realloc, this is a guess, and
// a program that really does these two things only loses the gain on those blocks.
bool is_large_resize(const TraceInfo& info, const Job& old, const Job& job) {
  if (old.size < Bytes{replay::CopyAllowance::kLargeBlock}) return false;
  if (info.has_call_kinds) return std::ranges::binary_search(info.resized_births, job.lower);
  return job.size / kLargestStep <= old.size &&
         std::max(job.alignment, old.alignment) <= kMallocAlignment;
}

bool loses_by_its_pages(const Table& trace, const Job& job) {
  if (job.size <= Bytes{replay::kLargestReusedByGlibc})
    return trace.replay.shares_pages_with_smaller;
  return std::ranges::binary_search(trace.trace->zeroed_births, job.lower);
}

}  // namespace

// It does in sums of bytes what the library does with pages. Sums that wrap only spoil a forecast.
bool shares_pages_with_smaller(const JobList& trace, Bytes least) {
  std::uint64_t large = 0;
  std::uint64_t small = 0;
  std::uint64_t need = 0;
  std::uint64_t arena = 0;
  std::uint64_t resident = 0;  // Of the arena.
  std::uint64_t served = 0;
  std::uint64_t refetched = 0;
  const auto birth = [&](JobIndex, const Job& job) {
    const auto size = static_cast<std::uint64_t>(job.size);
    (job.size < least ? small : large) += size;
    need = std::max(need, large + small);
    resident = std::min(resident, need + replay::allowed_beyond(need) - small);
    if (job.size < least) return job.size;
    served += size;
    if (large > resident && size <= replay::kLargestReusedByGlibc)
      refetched += std::min(large, arena) - resident;
    resident = std::max(resident, large);
    arena = std::max(arena, large);
    return job.size;
  };
  sweep(trace, birth, [&](Bytes size, Time) { (size < least ? small : large) -= size; });
  return replay::is_thrashing(refetched, served, arena);
}

void leave_out_losing_blocks(Table& trace) {
  std::map<JobIndex, Bytes>& left_out = trace.replay.left_out;
  std::optional<std::pair<JobIndex, Time>> last_death;
  replay::CopyAllowance allowance;
  // A block that has shrunk is still where it was, so it would have to be copied from there.
  std::unordered_map<JobIndex, JobIndex> shrunk_from;
  const auto leave_out = [&](JobIndex block) {
    while (left_out.emplace(block, trace.jobs()[block].size).second && shrunk_from.contains(block))
      block = shrunk_from[block];
  };
  sweep(
      trace.jobs(),
      [&](JobIndex index, const Job& job) {
        const bool follows = last_death && last_death->second + 1 == job.lower;
        const Job old = follows ? trace.jobs()[last_death->first] : Job{};
        const bool is_resized = is_large_resize(*trace.trace, old, job);
        if (loses_by_its_pages(trace, job)) left_out.emplace(index, job.size);
        if (is_resized && job.size < old.size) shrunk_from[index] = last_death->first;
        if (!is_resized || job.size <= old.size) {
          allowance.count_new_block(job.size);
        } else if (left_out.contains(last_death->first) || !allowance.permits(old.size, job.size)) {
          left_out.emplace(index, job.size);
          leave_out(last_death->first);
        }
        return index;
      },
      [&](JobIndex index, Time time) {
        last_death = {index, time};
      });
  if (left_out.empty()) return;
  JobList jobs;
  trace.jobs().for_each([&](JobIndex index, Job job) {
    jobs.push_back(left_out.contains(index) ? Job{job.lower, job.upper, 0, job.alignment} : job);
  });
  trace.problem.jobs = std::move(jobs);
  trace.narrowed_to =
      (trace.narrowed_to.empty() ? "the buffers" : trace.narrowed_to) + " that go in the arena";
}

std::string describe_expected_gain(const Table& plan, Bytes arena) {
  double large = 0;
  plan.jobs().for_each([&](JobIndex, const Job& job) {
    if (job.size >= kLeastMapped) large += static_cast<double>(job.size);
  });
  const double reuse = large / static_cast<double>(std::max<Bytes>(arena, 1));
  std::string text =
      reuse >= kLeastReuse && large >= kLeastWorthwhileBytes
          ? fmt::format(
                "fewer page faults: large blocks use the arena's pages {:.0f} times over, "
                "where an allocator may map them afresh",
                reuse)
          : "little or nothing: large blocks would reuse too few of the arena's pages";
  if (const std::size_t count = plan.replay.left_out.size(); count > 0)
    text += fmt::format("; the real allocator keeps {}, {}", counted(count, "block"),
                        plan.replay.shares_pages_with_smaller
                            ? "whose pages smaller ones use in between"
                            : "which it can resize or zero for less");
  return text;
}

}  // namespace idealloc
