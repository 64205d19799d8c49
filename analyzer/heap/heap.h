// What the real allocator did with a trace's jobs.
#pragma once

#include "adapter/table/table.h"
#include "core/jobs/sweep.h"

namespace idealloc {

inline constexpr Bytes kPageBytes = 4096;
// Addresses may carry a tag in their top byte.
inline constexpr Bytes kAddressMask = (Bytes{1} << 56) - 1;

enum class Allocator { Glibc, Jemalloc, Mimalloc, Tcmalloc, Unknown };
Allocator allocator_of(const TracedProcess& process);

// A page counts if it holds a requested byte.
struct HeapFigures {
  Bytes peak_page_bytes = 0;  // Of the pages that held live blocks at one time.
  Bytes ever_page_bytes = 0;  // Of the pages that ever did.
  std::uint64_t collisions = 0;
};

// The trace must have been read with its details.
HeapFigures measure_heap(const Table& trace, JobIndex shortest_stretch = kShortestStretch);

}  // namespace idealloc
