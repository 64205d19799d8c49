// The user at the keyboard, while a plan is being made.
#pragma once

namespace idealloc {

// From now on, the first SIGINT or SIGTERM only asks the planner to stop. A second ends the
// process.
void catch_interrupts();
bool was_interrupted();

}  // namespace idealloc
