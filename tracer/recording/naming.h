// Gives each process image a trace file that no other is using.
#pragma once

#include "tracer/system/text.h"

namespace idealloc::tracer {

// Creates the file, sets `path` and returns a descriptor, or -1 with errno set.
//
// The first process of a run takes `pattern` itself, and keeps an earlier trace there as ".old".
// Every other, and a first one that finds the file in use, puts its pid before the extension, and
// a counter too if that name is taken.
int create_trace(std::string_view pattern, bool first_of_run, Text& path);

}  // namespace idealloc::tracer
