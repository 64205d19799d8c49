// The unplaced jobs in order of one of their ends, for finding those that lie nearest to a wall.
#pragma once

#include <array>
#include <bit>
#include <utility>
#include <vector>

#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// A tree over the jobs in order of first section. Each node knows the extremes of the ends and the
// least size beneath its children, and tests them all at once. With time mirrored, it serves the
// other wall.
class WallIndex {
 public:
  struct Query {
    Span firsts;      // Where a job may start.
    Section min_end;  // Inclusive, like the next.
    Section max_end;
    Bytes max_size;  // Slightly larger jobs may be visited too.
  };

  WallIndex(const Instance& instance, bool mirrored);

  // Calls visit(job) for the matches, earliest first, until it returns false, or `most_nodes` nodes
  // have been looked at. Returns whether it came to the end of the matches.
  template <typename Visit>
  bool scan(const Query& query, std::uint32_t most_nodes, Visit visit) {
    const std::uint32_t end = starts_[query.firsts.end];
    const Limits limits{static_cast<Key>(query.min_end), static_cast<Key>(query.max_end),
                        size_key(query.max_size)};
    std::size_t level = 0;
    for (std::uint32_t at = starts_[query.firsts.first];
         std::uint64_t{at} << kFanBits * level < end;) {
      if (most_nodes-- == 0) return false;
      ++visits_;
      const std::uint32_t node = at / kFan;
      std::uint32_t matches =
          (level == 0 ? leaves_[node].test(limits) : levels_[level - 1][node].test(limits)) &
          (UINT32_MAX << at % kFan);
      if (level > 0 && matches != 0) {
        at = (node * kFan + std::countr_zero(matches)) * kFan;
        --level;
        continue;
      }
      for (; matches != 0; matches &= matches - 1) {
        const std::uint32_t position = node * kFan + std::countr_zero(matches);
        if (position >= end) return true;
        if (!visit(jobs_[position])) return false;
      }
      if (level == levels_.size()) break;
      at = node + 1;
      ++level;
    }
    return true;
  }

  void remove(JobIndex job);

  // The nodes looked at since the last call.
  Work take_visits() { return std::exchange(visits_, 0); }

 private:
  static constexpr unsigned kFanBits = 4;
  static constexpr std::uint32_t kFan = 1 << kFanBits;

  // Signed 32-bit numbers compare four at a time on every processor that matters.
  using Key = std::int32_t;
  using Keys = std::array<Key, kFan>;

  struct Limits {
    Key min_end;
    Key max_end;
    Key max_size;
  };

  static std::uint32_t test(const Keys& least_ends, const Keys& greatest_ends, const Keys& sizes,
                            const Limits& limits) {
    using Four [[gnu::vector_size(16)]] = Key;
    const auto four = [](const Keys& keys, unsigned at) {
      return Four{keys[at], keys[at + 1], keys[at + 2], keys[at + 3]};
    };
    Four misses{};
    for (unsigned at = 0; at < kFan; at += 4) {
      misses |= ((four(least_ends, at) > limits.max_end) | (four(sizes, at) > limits.max_size) |
                 (four(greatest_ends, at) < limits.min_end)) &
                Four{1, 2, 4, 8} << at;
    }
    return (misses[0] | misses[1] | misses[2] | misses[3]) ^ ((1 << kFan) - 1);
  }

  // A place without a job has the greatest end and size.
  struct alignas(64) Leaf {
    Keys ends;
    Keys sizes;

    std::uint32_t test(const Limits& limits) const {
      return WallIndex::test(ends, ends, sizes, limits);
    }
  };

  struct alignas(64) Branch {
    Keys least_ends;
    Keys greatest_ends;
    Keys sizes;

    std::uint32_t test(const Limits& limits) const {
      return WallIndex::test(least_ends, greatest_ends, sizes, limits);
    }
  };

  // The bits of positive floating-point numbers are in the numbers' order.
  static Key size_key(Bytes size) { return std::bit_cast<Key>(static_cast<float>(size)); }

  bool summarize(std::size_t level, std::uint32_t child);

  std::vector<std::uint32_t> starts_;  // Per section, the position of the first job from it on.
  Order jobs_;
  std::vector<std::uint32_t> positions_;
  std::vector<Leaf> leaves_;
  std::vector<std::vector<Branch>> levels_;  // From the leaves' parents up to the root.
  Work visits_ = 0;
};

}  // namespace idealloc
