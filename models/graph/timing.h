// When each tensor is live, counted as TFLite Micro does. Inputs are born at 0. Each operator adds
// 1, and so does each subgraph that it calls, which is then walked in place.
#pragma once

#include <optional>

#include "models/graph/graph.h"

namespace idealloc {

// Both ends belong to it. -1 is before the run: a tensor that nothing writes starts there, and one
// that nothing uses ends there too.
struct Lifetime {
  Time first = -1;
  Time last = -1;

  Job job(Bytes size, Bytes alignment = kTensorAlignment) const {
    return {first, last + 1, size, alignment};
  }
};

struct Moment {
  std::size_t subgraph;
  std::optional<std::size_t> position;  // Of the operator; none while the inputs are being set.
};

struct Timing {
  // Throws Error if subgraphs call each other without end.
  explicit Timing(const Graph& graph);

  std::vector<Lifetime> tensors;
  std::vector<std::vector<Lifetime>> operators;  // By subgraph.
  std::vector<Moment> moments;                   // By time.

  Lifetime whole_run() const { return {0, static_cast<Time>(moments.size()) - 1}; }
};

// "3 CONV_2D"; "2:3 CONV_2D" in subgraph 2; "inputs". The number is the operator's position.
std::string label_of(const Graph& graph, Moment moment);

}  // namespace idealloc
