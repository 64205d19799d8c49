// Jobs in the sense of Buchsbaum et al.: buffers, and boxes that hold other jobs.
#pragma once

#include <bit>
#include <utility>
#include <vector>

#include "planner/instance/instance.h"

namespace idealloc::boxing {

// Heights are real numbers, since boxes outgrow 64 bits. They only decide the grouping; offsets
// come from the buffers' exact sizes.
using Height = double;

struct BoxedJob : Span {
  static constexpr JobIndex kBox = UINT32_MAX;
  static constexpr JobIndex kDummy = UINT32_MAX - 1;

  Height height = 0;
  JobIndex buffer = kBox;
  std::vector<BoxedJob> contents = {};
};

using Jobs = std::vector<BoxedJob>;

// Its lifetime is the least that holds its contents'.
BoxedJob make_box(Jobs contents, Height height);

void append(Jobs& to, Jobs from);

// The rows of interval graph colouring, from the lowest.
std::vector<Jobs> colour_into_rows(Jobs jobs);

// In order of rising height. `height_of` may round.
template <typename HeightOf>
std::vector<Jobs> partition_by_height(Jobs jobs, HeightOf height_of) {
  std::vector<Height> heights;
  heights.reserve(jobs.size());
  for (const BoxedJob& job : jobs) heights.push_back(height_of(job));
  std::vector<Jobs> classes;
  Height last = 0;
  for (const JobIndex at : order_by(
           jobs.size(), [&](JobIndex job) { return std::bit_cast<std::uint64_t>(heights[job]); })) {
    if (std::exchange(last, heights[at]) != heights[at]) classes.emplace_back();
    classes.back().push_back(std::move(jobs[at]));
  }
  return classes;
}

}  // namespace idealloc::boxing
