// Gets the tracer into the programs that this process starts.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace idealloc {

// Sets the environment, and returns the run's id. Every process of the run writes beside `trace`,
// under a name with its pid. Throws Error if there is no libtrace.so.
std::uint64_t preload_tracer(const std::filesystem::path& trace,
                             std::optional<std::uint64_t> stack_depth);

// The file that execvp would run.
std::optional<std::filesystem::path> find_program(const std::string& name);

// Such as "is statically linked", if the loader will leave the tracer out; or else null.
const char* why_untraceable(const std::filesystem::path& program);

}  // namespace idealloc
