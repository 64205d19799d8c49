#include "planner/slots/forecast.h"

#include <bit>
#include <map>
#include <numeric>

namespace idealloc {
namespace {

// Time is cut into at most this many stretches, and the fullest section of each is watched.
constexpr Section kMostWatched = 2048;
// A hole is waste to jobs of over about half its length. It is so in part, by one share less for
// each class, to those down to a fifth of its length.
constexpr std::size_t kClassesPerDoubling = 2;
constexpr std::size_t kShares = 4;

// By a float's exponent and next bit: classes begin at 1, 1.5, 2, 3, 4, 6 and so on.
std::size_t class_of(Section length) {
  return (std::bit_cast<std::uint32_t>(static_cast<float>(length)) -
          std::bit_cast<std::uint32_t>(1.0F)) >>
         22;
}

std::vector<Section> count_watched(const std::vector<Bytes>& loads) {
  std::vector<Section> before(loads.size() + 1);
  const std::size_t stretch = loads.size() / kMostWatched + 1;
  for (std::size_t first = 0; first < loads.size(); first += stretch) {
    const auto part = std::span(loads).subspan(first, std::min(stretch, loads.size() - first));
    before[first + (std::ranges::max_element(part) - part.begin()) + 1] = 1;
  }
  std::partial_sum(before.begin(), before.end(), before.begin());
  return before;
}

}  // namespace

std::vector<Obstacle> holes_before(std::span<const Obstacle> taken) {
  struct Free {
    Bytes low;
    Section since;
  };
  std::map<Bytes, Free> free_by_high{{kMaxBytes, {0, 0}}};
  std::vector<Obstacle> holes;
  const auto take = [&](JobIndex index) {
    const Obstacle& job = taken[index];
    auto at = free_by_high.upper_bound(job.low);
    if (at->second.low < job.low) free_by_high.emplace_hint(at, job.low, at->second);
    for (Bytes low = job.low; low < job.high;) {
      const Bytes high = std::min(at->first, job.high);
      if (at->second.since < job.first) holes.push_back({{at->second.since, job.first}, low, high});
      at->second.low = low = high;
      if (high == at->first) at = free_by_high.erase(at);
    }
  };
  sweep(
      taken.size(), [&](JobIndex index) { return taken[index].first; },
      [&](JobIndex index) { return taken[index].end; }, take,
      [&](JobIndex index) {
        free_by_high.emplace(taken[index].high, Free{taken[index].low, taken[index].end});
      });
  return holes;
}

Forecast::Forecast(std::span<const FreeJob> large, std::span<const FreeJob> small, Section sections)
    : classes_(class_of(sections) + 1) {
  std::vector<Bytes> loads = section_loads(large, sections);
  std::ranges::transform(loads, section_loads(small, sections), loads.begin(), std::plus{});
  watched_before_ = count_watched(loads);
  loads_ = empty_table();
  for (const FreeJob& job : large) add_as_steps(loads_, job, classes_ - 1, job.size);
  for (const FreeJob& job : small) add_as_steps(loads_, job, class_of(job.length()), job.size);
  sum_steps(loads_);
  for (std::size_t at = loads_.size() - 1; at > 0; --at) {
    if (at % classes_ != 0) loads_[at - 1] += loads_[at];
  }
}

void Forecast::add_as_steps(Table& table, Span span, std::size_t length_class, Bytes bytes) const {
  table[watched_before_[span.first] * classes_ + length_class] += bytes;
  table[watched_before_[span.end] * classes_ + length_class] -= bytes;
}

void Forecast::sum_steps(Table& table) const {
  for (std::size_t at = classes_; at < table.size(); ++at) table[at] += table[at - classes_];
}

Bytes Forecast::makespan(std::span<const Obstacle> placed) const {
  // Each share of a hole is filed under the shortest class of jobs that it is waste to.
  Table waste = empty_table();
  for (const Obstacle& hole : holes_before(placed)) {
    const std::size_t longer = class_of(hole.length()) + 1;
    for (std::size_t below = kClassesPerDoubling; below < kClassesPerDoubling + kShares; ++below)
      add_as_steps(waste, hole, std::max(longer, below) - below, hole.high - hole.low);
  }
  sum_steps(waste);
  Bytes highest = 0;
  for (const Obstacle& job : placed) highest = std::max(highest, job.high);
  for (std::size_t at = 0; at < waste.size(); ++at) {
    if (at % classes_ != 0) waste[at] += waste[at - 1];
    highest = std::max(highest, loads_[at] + waste[at] / Bytes{kShares});
  }
  return highest;
}

}  // namespace idealloc
