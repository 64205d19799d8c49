// What idealloc-analyze says of a process's resident memory, as text and as JSON.
#pragma once

#include "analyzer/analysis.h"
#include "analyzer/summary/summary.h"

namespace idealloc {

// What a part's bytes are, in a few words.
const char* meaning_of(Part part);

// "the peak, at 1.25 s"
std::string describe_moment(const Resident& resident, std::size_t moment);

// How much was resident and how much wasted, why, by whom, and what to try.
TextTable answer_for(const Resident& resident, std::size_t moment);
// Without pages, only the first three parts are known.
TextTable parts_table(const std::vector<std::pair<std::string, Parts>>& moments, bool has_pages);
void add_parts(const Parts& parts, bool has_pages, Json& json);

// The parts at the peak, at the worst moment, at any chosen one, and on average.
TextTable parts_table(const Resident& resident);
// The few call sites that matter most at that moment.
TextTable resident_sites_table(const Resident& resident, std::size_t moment);
// What the real heap took, beside what the plan needs. The analysis is of a plan, and has a
// Resident.
TextTable plan_beside_heap(const Analysis& analysis);

Json resident_json(const Resident& resident);

}  // namespace idealloc
