// How much of each large block the traced program has touched, as far as its scans of pages show.
//
// A trial touches that many bytes from the block's start. A block that no scan has seen is taken to
// be used as those of about its size were.
#pragma once

#include <array>
#include <functional>
#include <map>

#include "adapter/table/page_samples.h"

namespace idealloc {

class Touches {
 public:
  using Touch = std::function<void(std::uint32_t block, Bytes from, Bytes to)>;

  // The samples must outlive it. A block gets at most `step` bytes touched before a scan shows
  // them, and at most `most` if none does.
  Touches(const PageSamples& samples, Bytes step, Bytes most)
      : samples_(samples), step_(step), most_(most) {}

  // Returns the bytes to touch at once. Births come in order.
  Bytes on_birth(std::uint32_t block, Bytes address, const Job& requested);
  void on_death(std::uint32_t block);
  // Calls `touch` for what the scan shows beyond what has been touched.
  void on_scan(std::uint32_t scan, const Touch& touch);

 private:
  struct Block {
    Bytes address;
    Bytes size;
    Bytes touched;
  };
  struct Usage {
    double touched = 0;
    double requested = 0;
  };

  Bytes resident_bytes(std::uint32_t scan, const Block& block);
  Usage& usage_of(Bytes size);
  void learn_from(const Block& block);

  const PageSamples& samples_;
  Bytes step_;
  Bytes most_;
  std::size_t next_mark_ = 0;
  std::map<std::uint32_t, Block> partly_touched_;
  std::uint32_t applied_scan_ = ClockMark::kNoScan;
  std::array<Usage, 256> usages_{};  // Four to each doubling of the size.

  std::uint32_t decoded_scan_ = ClockMark::kNoScan;
  std::vector<PageRun> runs_;
  std::vector<Bytes> pages_before_;  // Of each run.
};

}  // namespace idealloc
