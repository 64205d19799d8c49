// Slow, obvious versions of what the product does fast.
#pragma once

#include <vector>

#include "core/constraints/problem.h"
#include "core/jobs/random.h"
#include "idealloc/problem.h"

namespace idealloc::test {

struct Scale {
  int jobs;
  Time duration;
  Bytes size;
  bool alignments = false;  // With a start address.
  int pins = 0;             // At most; they never collide.
};

Problem random_problem(Random& random, const Scale& scale);
// A few hundred jobs, often with alignments and pins.
Problem medium_problem(Random& random);

bool collide(const Job& a, Bytes a_offset, const Job& b, Bytes b_offset);
bool is_valid_plan(const Problem& problem, const std::vector<Bytes>& offsets);
inline bool is_valid_plan(const Problem& problem, const PackedColumn& offsets) {
  return is_valid_plan(problem, offsets.unpacked());
}
Bytes makespan_of(const Problem& problem, const std::vector<Bytes>& offsets);
Bytes max_load_of(const Problem& problem);

// The paper's fitting step, over each job's list of conflicts. Pins are placed first.
std::vector<Bytes> fit_by_graph(const Problem& problem, const std::vector<JobIndex>& order,
                                bool best_fit);
// First-fit in every order, one of which is an optimal plan's.
Bytes optimum_of(const Problem& problem);

}  // namespace idealloc::test
