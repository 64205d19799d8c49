// Tiny slots are those that are both small and brief, such as the slots of a program's temporaries.
// They can be most of the slots and next to none of the area. A skyline pass would spend its time
// on them, and they would break up the level floors that the others need. So they are left out, and
// fitted into the holes afterwards.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

// The jobs that are not tiny, in order.
Order all_but_tiny(const Instance& instance, Bytes max_load);

}  // namespace idealloc
