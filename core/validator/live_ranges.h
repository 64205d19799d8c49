// The address ranges that are live during a sweep, so that a new one is checked against them
// quickly.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "core/jobs/job.h"

namespace idealloc {

// Numbered ranges that do not overlap, as a sorted list of their ends that is cut into pages.
class SortedRanges {
 public:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  SortedRanges() : recent_(pages_.try_emplace(kMaxBytes).first) {}

  // The first range that ends above `address`, or kNone.
  std::uint32_t first_above(Bytes address);
  void add(Bytes high, std::uint32_t number);
  // A range that ends here must be there.
  void remove(Bytes high);

 private:
  static constexpr std::size_t kPageRanges = 64;

  struct Page {
    std::size_t count = 0;
    std::array<Bytes, kPageRanges> highs;
    std::array<std::uint32_t, kPageRanges> numbers;

    // How many ranges end at or below `address`.
    std::size_t rank(Bytes address) const;
  };

  // A page's key is at or above all its ends, and below those of the next page. Only the last page
  // may be empty.
  using Pages = std::map<Bytes, Page>;

  Page& page_of(Bytes high);
  void split_recent();

  Pages pages_;
  Pages::iterator recent_;
  Bytes below_recent_ = 0;  // Ends above this, up to its key, belong to the recent page.
};

// The addresses of the live jobs, for as long as no two overlap.
//
// Most jobs start where an earlier one did. So a range stays in the list when its job dies, until
// another overlaps it. As none in the list overlap, a job that fits in it needs no search.
class LiveRanges {
 public:
  using Number = std::uint32_t;
  static constexpr Number kCollision = SortedRanges::kNone;

  // Returns kCollision, and adds nothing, if the range meets a live one.
  Number add(Bytes low, Bytes high) {
    Number& recent =
        recent_[static_cast<std::uint64_t>(low) * 0x9e3779b97f4a7c15 >> (64 - kRecentBits)];
    Range& range = ranges_[recent];
    if (range.low != low || range.high < high || range.is_live())
      return add_anew(low, high, recent);
    range.live_high = high;
    ++live_;
    return recent;
  }

  void remove(Number number) {
    ranges_[number].live_high = 0;
    --live_;
  }

 private:
  static constexpr unsigned kRecentBits = 16;

  struct Range {
    Bytes low = 0;
    Bytes high = 0;       // 0 if the number is unused.
    Bytes live_high = 0;  // Where its job ends; 0 if it has none.

    bool is_live() const { return live_high != 0; }
  };

  Number add_anew(Bytes low, Bytes high, Number& recent);
  void forget(Number number);

  SortedRanges sorted_;
  std::vector<Range> ranges_{1};  // The first is never used.
  std::vector<Number> unused_;
  std::vector<Number> recent_ =
      std::vector<Number>(std::size_t{1} << kRecentBits);  // By a hash of the start.
  std::size_t live_ = 0;
  std::size_t most_live_ = 0;
};

}  // namespace idealloc
