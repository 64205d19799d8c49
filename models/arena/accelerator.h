#pragma once

#include "models/arena/arena.h"

namespace idealloc {

// Only its compiler knows how an accelerator reads and writes. This adds the sharing for which the
// compiler's word is taken: a variable under several names, and an output on an input that is read
// for the last time. There is an offset for each row.
void trust_accelerator(const Model& model, const Timing& timing, const PackedColumn& offsets,
                       TensorProblem& rows);

}  // namespace idealloc
