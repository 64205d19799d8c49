// The paper's two elementary cases, which have no fragmentation.
#pragma once

#include <optional>
#include <span>

#include "planner/instance/instance.h"

namespace idealloc {

// Interval graph colouring: a row for each span, as few as possible, such that those in a row are
// disjoint. Each takes the lowest row that is free when it starts.
std::vector<std::uint32_t> colour_intervals(std::span<const Span> spans);

// An optimal placement if no two jobs conflict, or if all have one size. Otherwise nothing.
std::optional<Placement> place_elementary(const Instance& instance);

}  // namespace idealloc
