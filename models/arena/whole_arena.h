#pragma once

// The least arena in which TFLite Micro loads a model. The head is at its start. The tail, at its
// end, has all that stays the same from one run to the next.
//
//     | head, or more while the model is being loaded | tail |

#include <vector>

#include "models/graph/timing.h"

namespace idealloc {

struct WholeArena {
  Bytes head = 0;
  Bytes loading = 0;  // What it needs beyond the head for a moment.
  // The tail.
  Bytes records = 0;  // Of the tensors, and of the runtime itself.
  Bytes operators = 0;
  Bytes channel_tables = 0;
  Bytes variables = 0;

  Bytes tail() const { return records + operators + channel_tables + variables; }
  Bytes total() const { return head + loading + tail(); }
};

// The offsets are per tensor, or none, and give this head. The total is a multiple of 16, and errs
// upwards where it is not exact.
WholeArena whole_arena_of(const Graph& graph, const std::vector<Bytes>& offsets, BuildIndex build,
                          Bytes head);
// The same, with the head that the runtime makes of the offsets.
WholeArena whole_arena_of(const Graph& graph, const Timing& timing,
                          const std::vector<Bytes>& offsets, BuildIndex build);

}  // namespace idealloc
