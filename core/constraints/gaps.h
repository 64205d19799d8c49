// Jobs that are idle, or use only a window of their bytes, for parts of their lifetime.
//
//     size +-------+       +-----+     +----+
//          |       |       |     +-----+    |     two gaps, the second with a window:
//          |       |       |     +-----+    |     four pieces
//        0 +-------+       +-----+     +----+
#pragma once

#include <span>
#include <vector>

#include "core/jobs/packed_problem.h"

namespace idealloc {

// Why this cannot be a gap of the job, after one that ends at `free_from`; or null.
const char* find_gap_fault(const Job& job, const Window& gap, Time free_from);

// What a job does use, in order of time.
std::vector<Window> used_windows(const Job& job, std::span<const Window> gaps);

// Calls visit(x, y) for each window of `a` and one of `b` that share a time. Each list is in order
// of time.
template <typename Visit>
void for_each_conflict(std::span<const Window> a, std::span<const Window> b, Visit visit) {
  for (auto x = a.begin(), y = b.begin(); x != a.end() && y != b.end();) {
    if (x->lower < y->upper && y->lower < x->upper) visit(*x, *y);
    ++(x->upper < y->upper ? x : y);
  }
}

// Whether two jobs' used windows share a byte, when the first starts `rise` above the second.
bool meet(std::span<const Window> a, std::span<const Window> b, Bytes rise);

// The same area as disjoint windows, in order of their ends. With `fills_holes`, each time has one
// window, from its lowest byte to its highest.
std::vector<Window> united(std::vector<Window> windows, bool fills_holes = false);

}  // namespace idealloc
