// Runs trials, each as a process of idealloc-trial.
#pragma once

#include <functional>

#include "analyzer/trials.h"
#include "apps/trials/script.h"

namespace idealloc {

// Whether the variable chooses an allocator, or is a setting of one.
bool is_allocators_variable(std::string_view name);

// The allocator that a process gets in this environment.
struct LoadedAllocator {
  std::string library;  // Its file name; empty if the process failed.
  std::string version;
};
LoadedAllocator probe(const Environment& environment);

// Fills in each trial's figures, or its failure. Together they take at most half of the memory that
// is available.
void run_trials(const Script& script, Trials& trials,
                const std::function<void(std::string_view)>& status);

}  // namespace idealloc
