#pragma once

namespace idealloc::tracer {

// Looks up the operators new and delete behind ours. Doing it at start-up keeps dlsym, and the
// loader's lock, out of the host's later calls.
void resolve_operators();

}  // namespace idealloc::tracer
