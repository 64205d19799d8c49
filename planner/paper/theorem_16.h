// The paper's Theorem 16, which boxes jobs until all boxes have one height, and its Corollary 15.
#pragma once

#include <optional>

#include "core/jobs/random.h"
#include "planner/paper/box.h"

namespace idealloc::boxing {

// ⌊(1 + ε)^i⌋ for the least i at which that power reaches `height`.
Height rounded_height(Height height, double epsilon);

// Boxes jobs no higher than εH into boxes of height H: rounds their heights up, then applies
// Theorem 2 to each size class, in parallel.
Jobs corollary_15(Jobs jobs, Height box_height, double epsilon, Random random);

// The paper's three latent invariants: on the height ratio r, on μ, and on ε.
inline constexpr double kLeastHeightRatio = 2216.53;
inline constexpr double kMuLimit = 0.6180339887498949;  // (√5 - 1) / 2

struct EpsilonRange {
  double low;
  double high;
};
EpsilonRange legal_epsilons(double height_ratio);

// One turn of Theorem 16's loop: jobs up to μH high go into boxes of height H.
struct BoxingStep {
  double mu;
  Height box_height;
};

// Nothing once μ has reached its limit, or no job is small enough to box: the loop then ends.
std::optional<BoxingStep> next_step(Height lowest, Height highest, double epsilon);

// Boxes the smallest jobs again and again, then all that is left once more, with μ*. The boxes that
// it returns have one height.
Jobs theorem_16(Jobs jobs, double epsilon, Random random);

}  // namespace idealloc::boxing
