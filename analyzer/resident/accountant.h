// Joins a trace's blocks with a scan of its pages, and so accounts for every resident byte.
//
//     page:   |###..###..#|  |...........|  |###########|  |ooooooooooo|
//              live and       unreturned     live           other
//              stranded
//
// A page's stranded bytes are blamed on its live blocks, in proportion to their bytes there. An
// unreturned page is blamed on the last block that lay in it.
#pragma once

#include <boost/icl/interval_map.hpp>
#include <vector>

#include "adapter/table/table.h"
#include "analyzer/resident/account.h"
#include "analyzer/resident/page_table.h"

namespace idealloc {

// The trace, which has its details, and the owners must outlive it.
class Accountant {
 public:
  Accountant(const Table& trace, const Owners& owners);

  // Marks must come in order. With `assumes_touched`, all pages of the live blocks that were born
  // since the last call count as resident too; if the mark has no scan, those of all live blocks.
  Account account_for(const ClockMark& mark, bool assumes_touched = false);

 private:
  struct Block {
    Bytes address;
    Bytes requested;
    Time upper;
    std::uint32_t slack;
    Owner owner;

    Bytes end() const { return address + std::max<Bytes>(requested + slack, 1); }
  };
  // One owner's, while they are being summed.
  struct Sums {
    Parts parts;
    double stranded = 0;
    Bytes blocks = 0;
    bool is_listed = false;
  };
  // Who has mapped a range. It is never 0, which the interval map takes for nobody.
  using Mappings = boost::icl::interval_map<Bytes, Owner>;

  Block block_of(JobIndex job) const;
  Bytes page_of(Bytes address) const { return address >> page_bits_; }
  Bytes bytes_in_page(Bytes start, Bytes end, Bytes number) const;
  bool is_mapped_by_glibc(const Block& block) const;
  Sums& sums_of(Owner owner);

  void follow_mappings(std::uint32_t count);
  void follow_blocks(const ClockMark& mark);
  void add_pages_of_blocks(std::size_t first, std::vector<PageRun>& runs) const;
  void count_blocks(std::size_t first_assumed);
  void blame_stranded_bytes();
  void count_pages(Account& account);
  void collect_shares(Account& account);

  const Table& trace_;
  const TraceInfo& info_;
  const Owners& owners_;
  Bytes page_bytes_;
  int page_bits_;
  bool is_glibc_;

  JobIndex next_job_ = 0;
  std::uint32_t next_mapping_ = 0;
  bool has_seen_scan_ = false;
  Bytes least_shared_ = kMaxBytes;
  bool allocator_uses_brk_ = false;
  std::vector<Block> live_;  // In order of birth.
  Mappings mappings_;
  PageTable table_;
  std::vector<Sums> sums_;     // By owner.
  std::vector<Owner> listed_;  // Those that have any.
};

}  // namespace idealloc
