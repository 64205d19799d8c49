// The process's command line and environment, from before libc is ready.
#pragma once

#include <string_view>

namespace idealloc::tracer {

// Ended by a null pointer.
const char* const* arguments();
// As the process started with it.
const char* const* first_environment();

// Empty if it is not set. A null character follows it.
std::string_view variable(std::string_view name_and_equals);

}  // namespace idealloc::tracer
