#include "core/validator/overlaps.h"

#include <cassert>
#include <optional>
#include <utility>

#include "core/system/parallel.h"
#include "core/validator/live_ranges.h"

namespace idealloc {
namespace {

// A Fenwick tree.
class Counter {
 public:
  explicit Counter(std::size_t size) : sums_(size + 1) {}

  void add(std::size_t position, int amount) {
    for (++position; position < sums_.size(); position += position & (0 - position))
      sums_[position] += amount;
  }

  std::int64_t below(std::size_t position) const {
    std::int64_t total = 0;
    for (; position > 0; position &= position - 1) total += sums_[position];
    return total;
  }

 private:
  std::vector<std::int32_t> sums_;
};

// Address ranges, of which it counts those that meet a given one.
class RangeCounter {
 public:
  struct Ranks {
    std::uint32_t low;
    std::uint32_t high;
  };

  explicit RangeCounter(std::size_t ranks) : lows_(ranks), highs_(ranks) {}

  void add(Ranks range, int amount) {
    lows_.add(range.low, amount);
    highs_.add(range.high, amount);
  }

  // Those that start below its end, but for those that end at or below its start.
  std::int64_t meeting(Ranks range) const {
    return lows_.below(range.high) - highs_.below(range.low + 1);
  }

 private:
  Counter lows_;
  Counter highs_;
};

// Numbers the distinct addresses, and returns how many there are.
std::size_t rank_addresses(const JobList& jobs, const PackedColumn& offsets,
                           std::vector<RangeCounter::Ranks>& ranks) {
  const auto low = [&](JobIndex job) { return offsets[job]; };
  const auto high = [&](JobIndex job) { return offsets[job] + jobs[job].size; };
  std::uint32_t rank = 0;
  Bytes last = 0;
  const auto rank_of = [&](Bytes address) {
    return rank += std::exchange(last, address) != address ? 1 : 0;
  };
  sweep(
      jobs.size(), low, high, [&](JobIndex job) { ranks[job].low = rank_of(low(job)); },
      [&](JobIndex job) { ranks[job].high = rank_of(high(job)); });
  return rank + 1;
}

// It stops looking for overlaps once much is live, since find_overlaps() is then quicker.
Survey survey_stretch(const JobList& jobs, const PackedColumn& offsets, const Order& order,
                      const Stretch& stretch) {
  struct Live {
    Bytes size;
    LiveRanges::Number range;  // kCollision if it has none.
  };
  Survey found;
  Bytes load = 0;
  std::uint64_t live = 0;
  LiveRanges taken;
  const std::uint64_t most_live = 100'000 + jobs.size() / 8;
  const auto enter = [&](JobIndex index, const Job& job) {
    load = add_load(load, job);
    ++live;
    const Bytes offset = offsets.empty() ? kNoOffset : offsets[index];
    if (offset == kNoOffset || found.may_overlap) return Live{job.size, LiveRanges::kCollision};
    const LiveRanges::Number range = taken.add(offset, offset + job.size);
    found.may_overlap = range == LiveRanges::kCollision || live > most_live;
    return Live{job.size, range};
  };
  sweep(
      jobs, order, stretch, enter,
      [&](JobIndex index, const Job& job) {
        found.conflicts += live;
        const Live entered = enter(index, job);
        if (load > found.peak.load) found.peak = {load, job.lower};
        return entered;
      },
      [&](const Live& job, Time) {
        load -= job.size;
        --live;
        if (job.range != LiveRanges::kCollision) taken.remove(job.range);
      });
  return found;
}

}  // namespace

Survey survey(const JobList& jobs, const PackedColumn& offsets, JobIndex shortest_stretch) {
  const Order order = birth_order(jobs);
  const std::vector<Stretch> stretches = cut_into_stretches(jobs, order, shortest_stretch);
  std::vector<Survey> parts(stretches.size());
  parallel_for(parts.size(), [&](std::size_t at) {
    parts[at] = survey_stretch(jobs, offsets, order, stretches[at]);
  });
  Survey whole;
  for (const Survey& part : parts) {
    if (part.peak.load > whole.peak.load) whole.peak = part.peak;
    whole.conflicts += part.conflicts;
    whole.may_overlap |= part.may_overlap;
  }
  return whole;
}

Overlaps find_overlaps(const JobList& jobs, const PackedColumn& offsets) {
  assert(offsets.size() == jobs.size());
  std::vector<RangeCounter::Ranks> ranks(jobs.size());
  const std::size_t addresses = rank_addresses(jobs, offsets, ranks);
  const auto traverse = [&](auto birth, auto death) {
    const auto if_placed = [&](auto visit) {
      return [&offsets, visit](JobIndex job) {
        if (offsets[job] != kNoOffset) visit(job);
      };
    };
    sweep(
        jobs.size(), [&](JobIndex job) { return jobs[job].lower; },
        [&](JobIndex job) { return jobs[job].upper; }, if_placed(birth), if_placed(death));
  };
  Overlaps overlaps{0, std::vector<JobIndex>(jobs.size()), {}};
  RangeCounter live(addresses);
  traverse(
      [&](JobIndex job) {
        const std::int64_t met = live.meeting(ranks[job]);
        overlaps.pairs += met;
        overlaps.earlier[job] = static_cast<JobIndex>(met);
        live.add(ranks[job], 1);
      },
      [&](JobIndex job) { live.add(ranks[job], -1); });
  if (overlaps.pairs == 0) return {};

  // The others that it overlaps are born during its life.
  overlaps.all = overlaps.earlier;
  RangeCounter born(addresses);
  std::vector<std::int64_t> met_at_birth(jobs.size());
  traverse(
      [&](JobIndex job) {
        born.add(ranks[job], 1);
        met_at_birth[job] = born.meeting(ranks[job]);
      },
      [&](JobIndex job) {
        overlaps.all[job] += static_cast<JobIndex>(born.meeting(ranks[job]) - met_at_birth[job]);
      });
  return overlaps;
}

}  // namespace idealloc
