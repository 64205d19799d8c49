// Makes a trace's plan fit for running on: a loop's last round must be able to follow itself.
//
//          start            end
//     --[i---|--)  [a--) [j--|--)     Next round, i is what j is now, so j takes i's place.
//            |<~~~~~~~~[k----|-----   k lasts, so its place is kept free from the start.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "adapter/table/table.h"

namespace idealloc {

// A part of a sequence that repeats: from `start` to before `end`, each token equals the one a
// period later.
struct Repetition {
  std::size_t start;
  std::size_t end;
  std::size_t period;
};

// In order. Each holds at least one and a half periods, and goes on as far as it can. Of a
// repetition within another, only the outer is given. In long sequences, short ones may be missed.
std::vector<Repetition> find_repetitions(std::span<const std::uint32_t> tokens);

class LoopedProblem {
 public:
  // The table must be a trace. Its sizes are rounded up to the granule, and its loops and the
  // jobs that are left out are recorded in it. It is left with the lifetimes to plan by.
  explicit LoopedProblem(Table& table);

  // Gives the planned table its true lifetimes again.
  void restore(Table& table);

  // The trace's own, if the problem that is planned differs from it.
  std::optional<Bytes> true_max_load() const { return true_max_load_; }

 private:
  std::optional<Bytes> true_max_load_;
  JobList true_jobs_;                                // Empty if they are the same.
  std::vector<std::pair<JobIndex, JobIndex>> ties_;  // The second takes the first's place.
};

}  // namespace idealloc
