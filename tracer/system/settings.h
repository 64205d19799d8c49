// What the environment asks of the tracer.
#pragma once

#include <cstdint>

#include "tracer/format/files.h"
#include "tracer/system/environment.h"
#include "tracer/system/text.h"

namespace idealloc::tracer {

using trace::kMaxStackDepth;

struct Settings {
  Text pattern;  // The trace's absolute path; "%p" stands for the pid.
  std::uint64_t run_id = 0;
  bool starts_run = false;  // No traced process started this one.
  std::uint32_t stack_depth = 0;
};

// The first call in a process image reads the environment. Make it exclusively.
const Settings& settings();

// Adds IDEALLOC_TRACE_RUN to the environment, so that the programs this one starts write beside
// its trace and leave that alone.
void publish_run();

}  // namespace idealloc::tracer
