// What is known of each page that is resident at one moment.
#pragma once

#include <algorithm>
#include <vector>

#include "adapter/table/page_samples.h"
#include "analyzer/resident/owners.h"

namespace idealloc {

class PageTable {
 public:
  static constexpr Owner kNobody = UINT32_MAX;

  struct Page {
    Owner owner = kNobody;        // Of the latest block that has lain in it.
    std::uint32_t requested = 0;  // The bytes of live blocks, without and with their rounding.
    std::uint32_t usable = 0;
    bool is_mapped_by_glibc = false;  // For one block alone, so that its owner does not last.
    bool is_inherited = false;        // It has been resident since the fork that made the process.
  };

  // The runs are in order. Pages that stay resident keep their owner and their inheritance.
  void set_resident(std::vector<PageRun> runs);

  const std::vector<PageRun>& runs() const { return runs_; }
  std::vector<Page>& pages() { return pages_; }  // In order of address.

  // Calls visit(page, its number) for those from `first` to `last` that are resident.
  template <typename Visit>
  [[gnu::always_inline]] void for_each(Bytes first, Bytes last, Visit visit) {
    if (first == last) [[likely]] {
      auto& [number, page] = recent_[static_cast<std::size_t>(first) % kRecentPages];
      if (number != first) [[unlikely]]
        page = find(number = first);
      if (page != nullptr) visit(*page, first);
      return;
    }
    for (std::size_t run = run_from(first); run < runs_.size() && runs_[run].first <= last; ++run) {
      const Bytes end = std::min(runs_[run].end, last + 1);
      for (Bytes number = std::max(first, runs_[run].first); number < end; ++number)
        visit(pages_[starts_[run] + (number - runs_[run].first)], number);
    }
  }

 private:
  static constexpr std::size_t kRecentPages = 1 << 14;

  // The first run that ends after this page.
  std::size_t run_from(Bytes number) const {
    return std::ranges::upper_bound(runs_, number, {}, &PageRun::end) - runs_.begin();
  }
  Page* find(Bytes number);

  std::vector<PageRun> runs_;
  std::vector<std::size_t> starts_;  // Of each run, in pages_.
  std::vector<Page> pages_;
  std::vector<std::pair<Bytes, Page*>> recent_{kRecentPages,
                                               {-1, nullptr}};  // Spares most searches.
};

}  // namespace idealloc
