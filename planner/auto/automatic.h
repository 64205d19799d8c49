#pragma once

#include "planner/model/mission.h"

namespace idealloc {

// "auto": splits the instance, plans every part once, then works on whichever part is highest.
void plan_automatically(const Instance& instance, Mission& mission);

}  // namespace idealloc
