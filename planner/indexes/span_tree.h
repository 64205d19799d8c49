// Finds the best-ranked job whose ends lie in given ranges: a k-d tree over (first, end).
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// Inclusive bounds on a span's two ends.
struct SpanBounds {
  Section min_first = UINT32_MAX;
  Section max_first = 0;
  Section min_end = UINT32_MAX;
  Section max_end = 0;

  static SpanBounds within(Span span) { return {span.first, span.end, span.first, span.end}; }
  static SpanBounds meeting(Span span) { return {0, span.end - 1, span.first + 1, UINT32_MAX}; }
  static SpanBounds covering(Section section, Span span) {
    return {span.first, section, section + 1, span.end};
  }

  bool admits(Span span) const {
    return span.first >= min_first && span.first <= max_first && span.end >= min_end &&
           span.end <= max_end;
  }
  bool meets(const SpanBounds& other) const {
    return min_first <= other.max_first && other.min_first <= max_first &&
           min_end <= other.max_end && other.min_end <= max_end;
  }
};

// The tree's shape, which any number of pools share.
class SpanTree {
 public:
  static constexpr std::size_t kLeafSize = 8;

  struct Entry : Span {
    JobIndex index;
    float size;  // Rounded; only for pruning.
  };

  explicit SpanTree(const std::vector<FreeJob>& jobs);

  const std::vector<Entry>& entries() const { return entries_; }
  // The positions of the entries whose first section is within the bounds.
  std::span<const std::uint32_t> starting_within(const SpanBounds& bounds) const {
    const auto from = [&](std::size_t section) {
      return by_first_.data() + starts_[std::min(section, starts_.size() - 1)];
    };
    return {from(bounds.min_first), from(std::size_t{bounds.max_first} + 1)};
  }
  std::size_t leaves() const { return bounds_.size() / 2; }
  const SpanBounds& bounds(std::size_t node) const { return bounds_[node]; }

 private:
  void build(std::size_t node, std::size_t begin, std::size_t capacity);

  std::vector<Entry> entries_;
  std::vector<SpanBounds> bounds_;
  std::vector<std::uint32_t> by_first_;
  std::vector<std::uint32_t> starts_;  // Per section, where its entries begin in by_first_.
};

// Higher is better; never 0.
using Rank = std::uint64_t;

// The entries that are still to be placed.
class SpanPool {
 public:
  using Position = std::uint32_t;
  static constexpr Position kNone = UINT32_MAX;

  template <typename RankOf>
  SpanPool(const SpanTree& tree, RankOf rank_of)
      : tree_(tree), ranks_(tree.entries().size()), summaries_(2 * tree.leaves()) {
    for (Position position = 0; position < ranks_.size(); ++position)
      ranks_[position] = rank_of(entry(position).index);
    for (std::size_t node = summaries_.size() - 1; node > 0; --node)
      summaries_[node] = summarize(node);
  }

  const SpanTree::Entry& entry(Position position) const { return tree_.entries()[position]; }

  // The best entry within `bounds` that accept(index) likes. It need not be asked about, and so
  // must not like, entries larger than `max_size`. After `most_refusals` refusals, the best so far
  // will do.
  template <typename Accept>
  Position find(const SpanBounds& bounds, Bytes max_size, Accept accept,
                int most_refusals = INT32_MAX) {
    const auto size_limit = static_cast<float>(max_size);
    Position found = kNone;
    Rank to_beat = 0;
    const auto consider = [&](Position position) {
      if (ranks_[position] <= to_beat || !bounds.admits(entry(position)) ||
          entry(position).size > size_limit || most_refusals == 0)
        return;
      if (accept(entry(position).index)) {
        to_beat = ranks_[position];
        found = position;
      } else {
        --most_refusals;
      }
    };
    // Most valleys are narrow, and quicker to scan than to descend to.
    if (const auto few = tree_.starting_within(bounds); few.size() <= kWorthScanning) {
      visits_ += 1 + few.size() / 4;
      for (const Position position : few) consider(position);
      return found;
    }
    std::array<std::uint32_t, 32> waiting;
    std::size_t count = 0;
    for (std::uint32_t node = 1;;) {
      ++visits_;
      const Summary& summary = summaries_[node];
      if (summary.best > to_beat && summary.smallest <= size_limit &&
          tree_.bounds(node).meets(bounds)) {
        if (node < tree_.leaves()) {
          node = 2 * node + (summaries_[2 * node + 1].best > summaries_[2 * node].best ? 1 : 0);
          waiting[count++] = node ^ 1;
          continue;
        }
        visits_ += 4;
        for (Position position = first_position(node), end = end_position(node); position < end;
             ++position)
          consider(position);
      }
      if (count == 0 || most_refusals == 0) return found;
      node = waiting[--count];
    }
  }

  void remove(Position position) {
    ranks_[position] = 0;
    for (std::size_t node = tree_.leaves() + position / SpanTree::kLeafSize; node > 0; node /= 2) {
      const Summary summary = summarize(node);
      if (summary == summaries_[node]) break;
      summaries_[node] = summary;
    }
  }

  // The nodes that find() has looked at since the last call.
  Work take_visits() { return std::exchange(visits_, 0); }

 private:
  static constexpr std::size_t kWorthScanning = 160;

  struct Summary {
    Rank best = 0;
    float smallest = std::numeric_limits<float>::max();

    bool operator==(const Summary&) const = default;
  };

  Position first_position(std::size_t leaf) const {
    return static_cast<Position>((leaf - tree_.leaves()) * SpanTree::kLeafSize);
  }
  Position end_position(std::size_t leaf) const {
    return std::min(first_position(leaf + 1), static_cast<Position>(ranks_.size()));
  }

  Summary summarize(std::size_t node) const {
    if (node < tree_.leaves()) {
      const Summary& left = summaries_[2 * node];
      const Summary& right = summaries_[2 * node + 1];
      return {std::max(left.best, right.best), std::min(left.smallest, right.smallest)};
    }
    Summary summary;
    for (Position position = first_position(node), end = end_position(node); position < end;
         ++position) {
      if (ranks_[position] == 0) continue;
      summary = {std::max(summary.best, ranks_[position]),
                 std::min(summary.smallest, entry(position).size)};
    }
    return summary;
  }

  const SpanTree& tree_;
  std::vector<Rank> ranks_;  // 0 once removed.
  std::vector<Summary> summaries_;
  Work visits_ = 0;
};

}  // namespace idealloc
