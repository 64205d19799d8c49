// Finds the stretches of a sequence that repeat.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace idealloc {

// From `start` to before `end`, each token equals the one a period later.
struct Repetition {
  std::size_t start;
  std::size_t end;
  std::size_t period;
};

// In order. Each holds at least one and a half periods, and goes on as far as it can. Of a
// repetition within another, only the outer is given. In long sequences, short ones may be missed.
std::vector<Repetition> find_repetitions(std::span<const std::uint32_t> tokens);

}  // namespace idealloc
