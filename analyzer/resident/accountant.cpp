#include "analyzer/resident/accountant.h"

#include <bit>
#include <cmath>
#include <set>

#include "analyzer/heap/heap.h"

namespace idealloc {
namespace {

using trace::Area;

constexpr std::size_t kMostStacksKept = 1000;
constexpr std::size_t kMostCells = 2400;
// glibc's arenas for threads grow in aligned regions of this size.
constexpr int kThreadArenaBits = 26;

Owner owner_of_area(Area area) {
  constexpr std::array kOwners{Owners::kUnknownMapping, Owners::kBrk, Owners::kThreadStacks,
                               Owners::kStaticData};
  return kOwners[static_cast<std::size_t>(area)];
}

// Gathers pages, in order of address, into the cells of the map.
class MapDrawer {
 public:
  MapDrawer(Account& account, std::size_t pages, Bytes page_bytes) : map_(account.map) {
    cell_bytes_ = account.bytes_in_cell = static_cast<Bytes>(pages / kMostCells + 1) * page_bytes;
  }

  void add(Bytes address, const Parts& page, Owner owner) {
    if (parts_.total() == 0) cell_ = {address, owner, {}};
    if (page.wasted() > most_wasted_) cell_.owner = owner;
    most_wasted_ = std::max(most_wasted_, page.wasted());
    if ((parts_ += page).total() == cell_bytes_) finish_cell();
  }

  void finish_cell() {
    if (parts_.total() == 0) return;
    for (std::size_t at = 0; at < kResidentParts; ++at)
      cell_.shares[at] = static_cast<std::uint8_t>(255 * parts_[kParts[at]] / parts_.total());
    map_.push_back(cell_);
    parts_ = {};
    most_wasted_ = 0;
  }

 private:
  std::vector<PageCell>& map_;
  Bytes cell_bytes_;
  PageCell cell_{};
  Parts parts_;
  Bytes most_wasted_ = 0;
};

}  // namespace

Accountant::Accountant(const Table& trace, const Owners& owners)
    : trace_(trace),
      info_(*trace.trace),
      owners_(owners),
      page_bytes_(info_.samples.page_bytes),
      page_bits_(std::countr_zero(static_cast<std::uint64_t>(page_bytes_))),
      is_glibc_(allocator_of(info_.process) == Allocator::Glibc),
      sums_(owners.size()) {
  assert(info_.has_details && trace.jobs().is_in_birth_order());
}

Account Accountant::account_for(const ClockMark& mark, bool assumes_touched) {
  const bool has_scan = mark.scan != ClockMark::kNoScan;
  assert(has_scan || assumes_touched);
  std::vector<PageRun> runs;
  if (has_scan) runs = info_.samples.runs_of(info_.samples.scans[mark.scan]);
  table_.set_resident(runs);
  if (has_scan && !std::exchange(has_seen_scan_, true) && info_.process.forked) {
    for (PageTable::Page& page : table_.pages()) page.is_inherited = true;
  }
  follow_mappings(mark.mappings);
  std::erase_if(live_, [&](const Block& block) { return block.upper < mark.time; });
  const std::size_t older = has_scan ? live_.size() : 0;
  follow_blocks(mark);
  const std::size_t lasting = live_.size();
  for (const JobIndex job : {mark.resized_from, mark.resized_to}) {
    if (job != ClockMark::kNoJob && has_scan) live_.push_back(block_of(job));
  }
  if (assumes_touched) {
    add_pages_of_blocks(older, runs);
    table_.set_resident(std::move(runs));
  }

  Account account;
  account.seconds = mark.seconds;
  account.time = mark.time;
  account.is_estimate = assumes_touched;
  count_blocks(assumes_touched ? older : live_.size());
  blame_stranded_bytes();
  count_pages(account);
  // Pages that become shared later are shared with a child, and are this process's own.
  if (has_scan && info_.process.forked) {
    least_shared_ =
        std::min(least_shared_, info_.samples.scans[mark.scan].shared_pages * page_bytes_);
    account.shared = std::min(least_shared_, sums_[Owners::kInherited].parts[Part::Other]);
  }
  collect_shares(account);
  live_.resize(lasting);
  return account;
}

[[gnu::always_inline]] inline Accountant::Block Accountant::block_of(JobIndex job) const {
  const Bytes requested = trace_.requested[job];
  return {info_.addresses[job] & kAddressMask, requested, trace_.jobs()[job].upper,
          static_cast<std::uint32_t>(info_.slacks[job]), owners_.of_block(job, requested)};
}

Bytes Accountant::bytes_in_page(Bytes start, Bytes end, Bytes number) const {
  return std::max<Bytes>(
      std::min(end, (number + 1) << page_bits_) - std::max(start, number << page_bits_), 0);
}

// Such a block has a mapping to itself, which goes when it is freed. Any other block of glibc's
// ends eight bytes into the next one's header.
bool Accountant::is_mapped_by_glibc(const Block& block) const {
  return is_glibc_ && (block.end() & (page_bytes_ - 1)) == 0;
}

[[gnu::always_inline]] inline Accountant::Sums& Accountant::sums_of(Owner owner) {
  Sums& sums = sums_[owner];
  if (!sums.is_listed) [[unlikely]] {
    sums.is_listed = true;
    listed_.push_back(owner);
  }
  return sums;
}

void Accountant::follow_mappings(std::uint32_t count) {
  static_assert(Owners::kUnknownMapping == 0);
  for (; next_mapping_ < count; ++next_mapping_) {
    const MappingCall& call = info_.samples.mappings[next_mapping_];
    const auto pages = Mappings::interval_type::right_open(
        page_of(call.address), page_of(call.address + call.size + page_bytes_ - 1));
    if (call.tag == trace::Tag::Unmap) {
      mappings_.erase(pages);
    } else {
      mappings_.set({pages, call.tag == trace::Tag::Map ? owners_.of_mapping(call.stack)
                                                        : Owner{Owners::kAllocator}});
    }
  }
}

// Any block that has lain in a page shows that the page is the allocator's.
void Accountant::follow_blocks(const ClockMark& mark) {
  for (; next_job_ < trace_.size() && trace_.jobs()[next_job_].lower < mark.time; ++next_job_) {
    const Block block = block_of(next_job_);
    if (block.upper >= mark.time) {
      live_.push_back(block);
    } else if (!is_mapped_by_glibc(block)) {
      table_.for_each(page_of(block.address), page_of(block.end() - 1),
                      [&](PageTable::Page& page, Bytes) { page.owner = block.owner; });
    }
  }
}

// Only a block's first and last pages can be shared, so the others need no entry in the table.
void Accountant::add_pages_of_blocks(std::size_t first, std::vector<PageRun>& runs) const {
  for (const Block& block : std::span(live_).subspan(first)) {
    for (const Bytes number : {page_of(block.address), page_of(block.end() - 1)}) {
      if (runs.empty() || runs.back().first != number) runs.push_back({number, number + 1});
    }
  }
  std::ranges::stable_sort(runs, {}, &PageRun::first);
  Bytes covered = 0;
  for (PageRun& run : runs) {
    run.first = std::max(run.first, covered);
    covered = std::max(covered, run.end);
  }
  std::erase_if(runs, [](const PageRun& run) { return run.first >= run.end; });
}

// Blocks overlap only in a faulty trace, or within a realloc. A byte still counts once.
void Accountant::count_blocks(std::size_t first_assumed) {
  for (std::size_t at = 0; at < live_.size(); ++at) {
    const Block& block = live_[at];
    Bytes requested = 0;
    Bytes usable = 0;
    Bytes resident_request = 0;
    const bool keeps_page = !is_mapped_by_glibc(block);
    table_.for_each(
        page_of(block.address), page_of(block.end() - 1), [&](PageTable::Page& page, Bytes number) {
          const Bytes asked = bytes_in_page(block.address, block.address + block.requested, number);
          const Bytes given = std::min(bytes_in_page(block.address, block.end(), number),
                                       page_bytes_ - page.usable);
          page.requested += static_cast<std::uint32_t>(std::min(asked, given));
          page.usable += static_cast<std::uint32_t>(given);
          page.owner = block.owner;
          page.is_mapped_by_glibc = !keeps_page;
          resident_request += asked;
          requested += std::min(asked, given);
          usable += given;
        });
    Sums& sums = sums_of(block.owner);
    ++sums.blocks;
    sums.parts[Part::Live] += requested;
    sums.parts[Part::Rounding] += usable - requested;
    sums.parts[at < first_assumed ? Part::Untouched : Part::Live] +=
        block.requested - resident_request;
  }
}

void Accountant::blame_stranded_bytes() {
  for (const Block& block : live_) {
    const auto blame = [&](const PageTable::Page& page, Bytes number) {
      if (page.usable == page_bytes_ || page.is_inherited) return;
      const auto bytes =
          std::min<Bytes>(bytes_in_page(block.address, block.end(), number), page.usable);
      sums_[block.owner].stranded +=
          static_cast<double>((page_bytes_ - page.usable) * bytes) / page.usable;
    };
    const Bytes first = page_of(block.address);
    const Bytes last = page_of(block.end() - 1);
    table_.for_each(first, first, blame);
    if (last != first) table_.for_each(last, last, blame);
  }
}

void Accountant::count_pages(Account& account) {
  // Pages around the blocks are the allocator's too, where it is known to have the whole area.
  std::set<Bytes> thread_arenas;
  const auto arena_of = [&](Bytes number) { return number >> (kThreadArenaBits - page_bits_); };
  auto page = table_.pages().begin();
  for (const PageRun& run : table_.runs()) {
    for (Bytes number = run.first, last_arena = -1; number < run.end; ++number, ++page) {
      if (page->owner == PageTable::kNobody || page->is_mapped_by_glibc) continue;
      allocator_uses_brk_ |= run.area == Area::Brk;
      if (is_glibc_ && run.area == Area::Anonymous && arena_of(number) != last_arena)
        thread_arenas.insert(last_arena = arena_of(number));
    }
  }

  MapDrawer drawer(account, table_.pages().size(), page_bytes_);
  auto mapping = mappings_.begin();
  page = table_.pages().begin();
  for (const PageRun& run : table_.runs()) {
    for (Bytes number = run.first; number < run.end; ++number, ++page) {
      while (mapping != mappings_.end() && boost::icl::last(mapping->first) < number) ++mapping;
      const bool is_mapped =
          mapping != mappings_.end() && boost::icl::first(mapping->first) <= number;
      const auto is_in_thread_arena = [&] {
        return run.area == Area::Anonymous && thread_arenas.contains(arena_of(number));
      };

      // What becomes of the bytes that no live block has.
      Part rest = Part::Other;
      Owner owner = page->owner;
      if (page->usable > 0 && !page->is_inherited) {
        rest = Part::Stranded;
      } else if (is_mapped && mapping->second != Owners::kAllocator) {
        owner = mapping->second;
      } else if (page->is_inherited) {
        owner = Owners::kInherited;
      } else if (owner != PageTable::kNobody) {
        rest = Part::Unreturned;
      } else if (is_mapped || (run.area == Area::Brk && allocator_uses_brk_) ||
                 is_in_thread_arena()) {
        rest = Part::Unreturned;
        owner = Owners::kAllocator;
      } else {
        owner = owner_of_area(run.area);
      }

      Parts parts;
      parts[Part::Live] = page->requested;
      parts[Part::Rounding] = page->usable - page->requested;
      parts[rest] = page_bytes_ - page->usable;
      drawer.add(number << page_bits_, parts, owner);
      if (rest == Part::Stranded) {
        account.parts[rest] += parts[rest];
      } else {
        sums_of(owner).parts[rest] += parts[rest];
      }
      if (rest == Part::Unreturned && is_in_thread_arena())
        account.unreturned_in_thread_arenas += page_bytes_;
    }
  }
  drawer.finish_cell();
}

// The account has its exact stranded bytes already. The owners' are rounded.
void Accountant::collect_shares(Account& account) {
  for (const Owner owner : listed_) {
    Sums sums = std::exchange(sums_[owner], {});
    account.parts += sums.parts;
    account.blocks += sums.blocks;
    sums.parts[Part::Stranded] = std::llround(sums.stranded);
    account.shares.push_back({owner, sums.parts, sums.blocks});
  }
  listed_.clear();
  std::vector<OwnersShare>& shares = account.shares;
  std::ranges::stable_sort(shares, std::greater{}, [](const OwnersShare& share) {
    return share.parts.total() + share.parts[Part::Untouched];
  });
  if (shares.size() <= kMostStacksKept) return;
  Account lesser;
  lesser.shares.assign(shares.begin() + kMostStacksKept, shares.end());
  shares.resize(kMostStacksKept);
  for (const SiteShare& site : shares_by_site(lesser, owners_)) shares.push_back(site);
  shares.shrink_to_fit();
}

}  // namespace idealloc
