// What idealloc-analyze says of a comparison with a baseline, as text and as JSON.
#pragma once

#include "analyzer/profiles/comparison.h"

namespace idealloc {

// "+1.50 MiB"
std::string signed_size(Bytes change);

// The change, whether it is within the limit, and who caused it.
TextTable comparison_answer(const Comparison& comparison);
// The change in each part, and by call site.
std::vector<TextTable> comparison_tables(const Comparison& comparison);

std::string render(const Comparison& comparison);
// Its keys are public.
Json to_json(const Comparison& comparison);

}  // namespace idealloc
