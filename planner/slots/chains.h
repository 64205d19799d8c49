// Most jobs of a long run are small and brief, and another like them soon follows. A chain is a row
// of such jobs that share one place. Chains are made block by block, on all cores, and leave the
// sequential sweeps that make slots a fraction of the events.
//
//     jobs     [a) [b)  [c-) [d)        of one size and alignment, and within one block
//     chain    [---------------)
//
// A chain also takes room between its jobs. So a block that comes near max load is left as it is.
#pragma once

#include "core/constraints/problem.h"

namespace idealloc {

// The problem must outlive it. Its jobs are solid, and their total_bytes() far from overflowing.
class Chains {
 public:
  explicit Chains(const PackedProblem& problem, bool is_wanted = true);

  // The chains as jobs. Its max load is the problem's, and first reached at the same time, also if
  // sizes are rounded up to a divisor of all alignments. It is the problem itself where chains
  // would gain little, and if that has pins or is not in order of birth.
  const PackedProblem& problem() const { return blocks_.empty() ? original_ : chained_; }

  // Each job's offset, from each chain's. It ends the use of problem().
  PackedColumn spread(PackedColumn offsets) &&;

 private:
  // The jobs of one block of a PackedColumn.
  struct Block {
    JobIndex first = 0;           // Its first chain in `chained_`,
    JobIndex first_in_batch = 0;  // and in its batch.
    JobIndex chains = 0;
    Bytes most_idle = 0;  // The sizes of its chains of several jobs.
    bool is_chained = true;
  };
  // The blocks that are linked by one task.
  struct Batch {
    JobList chains;
    PackedColumn chain_of_job;  // Counted from its block's first.
  };
  class Linker;

  std::size_t jobs() const { return original_.jobs.size(); }
  bool is_worth_linking() const;
  void link();
  void join();
  void unchain_near_peak();
  std::size_t block_of(std::size_t chain) const;

  const PackedProblem& original_;
  std::vector<Block> blocks_;
  std::vector<Batch> batches_;
  PackedProblem chained_;
};

}  // namespace idealloc
