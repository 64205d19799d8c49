// Puts the trace that matters where the user looks for it.
#pragma once

#include <cstdint>
#include <filesystem>

namespace idealloc {

// Keeps an earlier trace as ".old". Throws Error unless a trace can be written at `path`.
void prepare_trace_path(const std::filesystem::path& path);

// Moves the run's trace with the highest max load to `path`, and lists the others.
void collect_traces(const std::filesystem::path& path, std::uint64_t run_id);

}  // namespace idealloc
