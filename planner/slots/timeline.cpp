#include "planner/slots/timeline.h"

#include <numeric>
#include <set>
#include <unordered_map>
#include <utility>

#include "core/jobs/events.h"

namespace idealloc {
namespace {

constexpr unsigned kMostStretchBits = 16;

struct Units {
  Bytes common_alignment = 0;  // Sizes are rounded up to it.
  Bytes grid = 0;              // No offset need be other than a multiple of it.
};

Units units_of(const PackedProblem& problem) {
  Units units{0, problem.start_address};
  const auto include = [](Bytes& unit, Bytes bytes) {
    const bool divides = std::has_single_bit(static_cast<std::uint64_t>(unit))
                             ? (bytes & (unit - 1)) == 0
                             : unit != 0 && bytes % unit == 0;
    if (!divides) unit = std::gcd(unit, bytes);
  };
  Bytes total = 0;
  std::set<Bytes> alignments;
  Bytes last_alignment = 0;
  for (const Job& job : problem.jobs) {
    if (std::exchange(last_alignment, job.alignment) != job.alignment)
      alignments.insert(job.alignment);
    include(units.grid, job.size);
    total = saturating_add(saturating_add(total, job.size), job.alignment);
  }
  for (const Pin& pin : problem.pins) include(units.grid, pin.offset);
  for (const Bytes alignment : alignments) {
    include(units.common_alignment, alignment);
    if (alignment % units.grid != 0 && units.grid % alignment != 0) units.grid = 1;
  }
  if (total >= kMaxBytes / 2) units.common_alignment = 1;
  return units;
}

// Numbers the kinds as they appear.
class KindNumbers {
 public:
  explicit KindNumbers(std::vector<Timeline::Kind>& kinds) : kinds_(kinds) {}

  Timeline::KindIndex of(const Timeline::Kind& kind) {
    const auto next = static_cast<Timeline::KindIndex>(kinds_.size());
    Timeline::KindIndex number = next;
    if (kind.pin == kNoOffset) {
      const Key key{kind.size, kind.alignment};
      auto& recent = recent_[Hash{}(key) % recent_.size()];
      if (recent.first != key) recent = *numbers_.try_emplace(key, next).first;
      number = recent.second;
    }
    if (number == next) kinds_.push_back(kind);
    return number;
  }

 private:
  using Key = std::pair<Bytes, Bytes>;
  struct Hash {
    std::size_t operator()(const Key& key) const {
      return (static_cast<std::uint64_t>(key.first) +
              (static_cast<std::uint64_t>(key.second) << 24)) *
                 0x9e3779b97f4a7c15 >>
             32;
    }
  };

  std::vector<Timeline::Kind>& kinds_;
  std::unordered_map<Key, Timeline::KindIndex, Hash> numbers_;
  std::array<std::pair<Key, Timeline::KindIndex>, 1024> recent_{};  // Spares most look-ups.
};

}  // namespace

Timeline::Timeline(const PackedProblem& problem)
    : problem_(problem), order_(birth_order(problem.jobs)) {
  const auto [unit, grid] = units_of(problem);
  std::unordered_map<JobIndex, Bytes> pins;
  for (const Pin& pin : problem.pins) pins[pin.job] = pin.offset;
  // Alignments that hold by themselves are all one.
  const auto kind_of = [&, unit = unit, grid = grid](JobIndex index, const Job& job) {
    Kind kind{job.size, job.alignment};
    if (unit > 1) kind.size += (unit - job.size % unit) % unit;
    if (job.alignment < grid) kind.alignment = grid;
    if (!pins.empty() && pins.contains(index)) kind.pin = pins[index];
    return kind;
  };

  stretch_bits_ =
      static_cast<unsigned>(std::bit_width(2 * problem.jobs.size() >> kMostStretchBits));
  std::vector<Bytes> stretch_loads;
  Bytes load = 0;
  Bytes padded_load = 0;
  const auto record = [&](std::int64_t code, Time time) {
    if (events_.size() % (std::size_t{1} << stretch_bits_) == 0) {
      stretch_starts_.push_back(time);
      stretch_loads.push_back(0);
    }
    stretch_loads.back() = std::max(stretch_loads.back(), padded_load);
    events_.push_back(code);
  };
  struct Live {
    Bytes size;
    std::uint32_t handle;
    KindIndex kind;
  };
  Handles handles;
  KindNumbers numbers(kinds_);
  sweep(
      problem.jobs, order_,
      [&](JobIndex index, const Job& job) {
        const Kind kind = kind_of(index, job);
        max_load_ = std::max(max_load_, load = add_load(load, job));
        padded_load += kind.size;
        most_padding_ = std::max(most_padding_, kind.size - job.size);
        const KindIndex number = numbers.of(kind);
        record(2 * std::int64_t{number}, job.lower);
        return Live{job.size, handles.take(), number};
      },
      [&](const Live& job, Time time) {
        record(2 * std::int64_t{job.handle} + 1, time);
        load -= job.size;
        padded_load -= kinds_[job.kind].size;
        handles.give_back(job.handle);
      });
  most_live_ = handles.dealt();
  padded_max_load_ = std::ranges::max(stretch_loads);
  stretch_loads_.emplace(stretch_loads);
  sort_kinds();
}

void Timeline::sort_kinds() {
  Order order = order_by(kinds_.size(), [&](KindIndex kind) { return kinds_[kind].alignment; });
  sort_by(order, [&](KindIndex kind) { return kinds_[kind].size; });
  rank_of_kind_.resize(order.size());
  for (KindIndex rank = 0; rank < order.size(); ++rank) rank_of_kind_[order[rank]] = rank;
  kinds_ = pick(kinds_, order);
}

Bytes Timeline::peak_during(JobIndex births_before, EventIndex birth) const {
  const Section first = birth >> stretch_bits_;
  const Time death = problem_.jobs[job_born(births_before)].upper;
  const auto end =
      std::lower_bound(stretch_starts_.begin() + first + 1, stretch_starts_.end(), death);
  return stretch_loads_->max({first, static_cast<Section>(end - stretch_starts_.begin())});
}

}  // namespace idealloc
