#pragma once

#include <array>
#include <map>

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

}  // namespace idealloc
