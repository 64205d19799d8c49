#pragma once

#include "planner/paper/box.h"

namespace idealloc::boxing {

// The loose placement: valid, but sparse, and blind to alignments and obstacles. A watermark rises
// through the boxes' rows; the dummy job takes no room.
Offsets unbox_all(const Instance& instance, Jobs boxes);

}  // namespace idealloc::boxing
