// A process's resident memory as a picture, and as the data of the report's first half.
#pragma once

#include "adapter/streams/output.h"
#include "analyzer/analysis.h"
#include "analyzer/summary/summary.h"

namespace idealloc {

// For each part that is resident. They can be told apart with any common colour blindness.
inline constexpr std::array kPartColours{"#2f6c9e", "#8cc5e3", "#d9532c", "#f2b84b", "#a3adb9"};

// The part of a moment's stretch in which it is drawn level. Slopes join it to its neighbours.
std::array<double, 2> flat_stretch(const std::vector<Account>& moments, std::size_t at);

// The parts, stacked, over time. It commits the output.
void write_resident_svg(const Resident& resident, Output& output);

// ResidentData of analyzer/report/types.d.ts. The analysis has a Resident.
Json resident_page_data(const Analysis& analysis);

}  // namespace idealloc
