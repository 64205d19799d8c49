#include "planner/slots/timeline.h"

#include <numeric>
#include <set>
#include <unordered_map>
#include <utility>

#include "core/system/parallel.h"

namespace idealloc {
namespace {

constexpr unsigned kMostBlockBits = 16;

struct Units {
  Bytes common_alignment = 0;  // Sizes are rounded up to it.
  Bytes grid = 0;              // No offset need be other than a multiple of it.
};

Units units_of(const PackedProblem& problem) {
  Units units{0, problem.start_address};
  const auto include = [](Bytes& unit, Bytes bytes) {
    const bool divides = (unit & (unit - 1)) == 0 ? (bytes & (unit - 1)) == 0 : bytes % unit == 0;
    if (!divides) unit = std::gcd(unit, bytes);
  };
  std::set<Bytes> alignments;
  Bytes last_alignment = 0;
  problem.jobs.alignments().for_each_run([&](Bytes alignment, std::size_t) {
    if (std::exchange(last_alignment, alignment) != alignment) alignments.insert(alignment);
  });
  problem.jobs.sizes().for_each_run([&](Bytes size, std::size_t) { include(units.grid, size); });
  for (const Pin& pin : problem.pins) include(units.grid, pin.offset);
  for (const Bytes alignment : alignments) {
    include(units.common_alignment, alignment);
    if (alignment % units.grid != 0 && units.grid % alignment != 0) units.grid = 1;
  }
  if (problem.jobs.total_bytes() >= kMaxBytes / 2) units.common_alignment = 1;
  return units;
}

// Numbers the kinds as they appear.
class KindNumbers {
 public:
  explicit KindNumbers(std::vector<Timeline::Kind>& kinds) : kinds_(kinds) {}

  [[gnu::always_inline]] Timeline::KindIndex of(const Timeline::Kind& kind) {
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

// Sweeps one stretch.
class Timeline::Recorder {
 public:
  Part part;
  std::vector<Kind> kinds;
  Peak peak;
  Bytes most_padding = 0;
  std::size_t first_block = 0;
  std::vector<Bytes> block_loads;

  void record(Timeline& timeline, const Units& units,
              const std::unordered_map<JobIndex, Bytes>& pins, const Stretch& stretch) {
    struct Live {
      Bytes size;
      Bytes padded_size;
      std::uint32_t handle;
    };
    const Bytes unit = units.common_alignment;
    const auto carried = static_cast<std::uint32_t>(stretch.carried.size());
    const std::size_t block_events = std::size_t{1} << timeline.block_bits_;
    const std::size_t first_event = 2 * std::size_t{stretch.first} - carried;
    first_block = first_event / block_events;
    block_loads.resize(first_event % block_events == 0 ? 0 : 1);
    std::size_t left_in_block = (block_events - first_event % block_events) % block_events;
    Bytes load = 0;
    Bytes padded_load = 0;
    ColumnWriter events;
    const auto add_event = [&](std::int64_t code, Time time) __attribute__((always_inline)) {
      if (left_in_block-- == 0) [[unlikely]] {
        left_in_block = block_events - 1;
        timeline.block_starts_[first_block + block_loads.size()] = time;
        block_loads.push_back(padded_load);
      }
      events.push_back(code);
    };
    Handles handles(carried);
    Order births(carried);  // Per handle, its job's place among those that this sweep has met.
    JobIndex met = 0;
    KindNumbers numbers(kinds);
    const Bytes grid = units.grid;
    const bool has_pins = !pins.empty();
    const auto carry = [&](JobIndex, const Job& job) {
      load = add_load(load, job);
      padded_load += padded_to(unit, job.size);
      births[met] = met;
      return Live{job.size, padded_to(unit, job.size), met++};
    };
    const auto birth = [&](JobIndex index, const Job& job) __attribute__((always_inline)) {
      // Alignments that divide every offset anyway count as the same, so that their jobs can share
      // slots.
      Kind kind{padded_to(unit, job.size), std::max(job.alignment, grid)};
      if (has_pins && pins.contains(index)) kind.pin = pins.at(index);
      load = add_load(load, job);
      if (load > peak.load) peak = {load, job.lower};
      padded_load += kind.size;
      most_padding = std::max(most_padding, kind.size - job.size);
      add_event(2 * std::int64_t{numbers.of(kind)}, job.lower);
      block_loads.back() = std::max(block_loads.back(), padded_load);
      const std::uint32_t handle = handles.take();
      if (handle == births.size()) births.emplace_back();
      births[handle] = met++;
      return Live{job.size, kind.size, handle};
    };
    const auto death = [&](const Live& job, Time time) __attribute__((always_inline)) {
      add_event(2 * std::int64_t{job.handle} + 1, time);
      load -= job.size;
      padded_load -= job.padded_size;
      handles.give_back(job.handle);
      births[job.handle] = kMaxJobs;
    };
    sweep(timeline.problem_.jobs, timeline.order_, stretch, carry, birth, death);
    part = {events.finish(), {}, handles.dealt(), identity_order(births.size())};
    std::erase_if(part.survivors, [&](JobIndex handle) { return births[handle] == kMaxJobs; });
    sort_by(part.survivors, [&](JobIndex handle) { return births[handle]; });
  }
};

Timeline::Timeline(const PackedProblem& problem, JobIndex shortest_stretch)
    : problem_(problem),
      order_(birth_order(problem.jobs)),
      block_bits_(static_cast<unsigned>(std::bit_width(events() >> kMostBlockBits))),
      block_starts_(((events() - 1) >> block_bits_) + 1) {
  std::unordered_map<JobIndex, Bytes> pins;
  for (const Pin& pin : problem.pins) pins[pin.job] = pin.offset;
  Units units;
  std::vector<Stretch> stretches;
  parallel_for(2, [&](std::size_t task) {
    if (task == 0) units = units_of(problem);
    if (task == 1) stretches = cut_into_stretches(problem.jobs, order_, shortest_stretch);
  });
  std::vector<Recorder> recorders(stretches.size());
  parallel_for(stretches.size(),
               [&](std::size_t at) { recorders[at].record(*this, units, pins, stretches[at]); });

  std::vector<Bytes> block_loads(block_starts_.size());
  KindNumbers numbers(kinds_);
  for (Recorder& recorder : recorders) {
    Part& part = parts_.emplace_back(std::move(recorder.part));
    for (const Kind& kind : recorder.kinds) part.kinds.push_back(numbers.of(kind));
    if (recorder.peak.load > peak_.load) peak_ = recorder.peak;
    most_padding_ = std::max(most_padding_, recorder.most_padding);
    for (std::size_t at = 0; at < recorder.block_loads.size(); ++at) {
      Bytes& load = block_loads[recorder.first_block + at];
      load = std::max(load, recorder.block_loads[at]);
    }
  }
  padded_max_load_ = std::ranges::max(block_loads);
  block_loads_.emplace(block_loads);
  sort_kinds();
}

void Timeline::sort_kinds() {
  Order order = order_by(kinds_.size(), [&](KindIndex kind) { return kinds_[kind].alignment; });
  sort_by(order, [&](KindIndex kind) { return kinds_[kind].size; });
  std::vector<KindIndex> rank_of_kind(order.size());
  for (KindIndex rank = 0; rank < order.size(); ++rank) rank_of_kind[order[rank]] = rank;
  for (Part& part : parts_) part.kinds = pick(rank_of_kind, part.kinds);
  kinds_ = pick(kinds_, order);
}

Bytes Timeline::peak_during(JobIndex births_before, EventIndex birth) const {
  const Section first = birth >> block_bits_;
  const Time death = problem_.jobs[job_born(births_before)].upper;
  // Most jobs die within the block of their birth.
  auto end = block_starts_.begin() + first + 1;
  if (end != block_starts_.end() && *end < death)
    end = std::lower_bound(end, block_starts_.end(), death);
  return block_loads_->max({first, static_cast<Section>(end - block_starts_.begin())});
}

}  // namespace idealloc
