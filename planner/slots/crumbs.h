// Crumbs are slots that are both small and brief, such as those of a program's temporaries. They
// can be most of the slots and next to none of the area. A pass then spends its time on them, and
// they roughen the floors that the others need. Fitted in afterwards, they find room in the holes.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

// The jobs that are no crumbs, in order.
Order all_but_crumbs(const Instance& instance, Bytes max_load);

}  // namespace idealloc
