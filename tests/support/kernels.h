// Runs a model on an arena in which each byte knows whose it is.
#pragma once

#include "support/models.h"

namespace idealloc::test {

// Whether every read, in the order of TFLite Micro's reference kernels, finds the byte that was
// meant, and `kept` tensors are whole at the end. `offsets` are per tensor.
bool runs_unharmed(const TestSubgraph& subgraph, const Ints& offsets, const Ints& kept);

}  // namespace idealloc::test
