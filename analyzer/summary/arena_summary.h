#pragma once

// What the summaries say of TFLite Micro's whole arena: its parts, and what would shrink it.

#include <string>
#include <utility>
#include <vector>

#include "models/search/model_planner.h"

namespace idealloc {

// Labels and texts, for a summary's lines.
std::vector<std::pair<std::string, std::string>> whole_arena_lines(const ModelInfo& info);
// The same parts, by the keys of the JSON, which are public.
std::vector<std::pair<std::string, Bytes>> whole_arena_parts(const ModelInfo& info);

// The builds on which the model needs more than this. May be empty.
std::string describe_builds_beyond(const ModelInfo& info, Bytes arena);
// A sentence to append, if a higher --max-extra-work would help. It starts with ". ".
std::string describe_limit_to_try(const ModelResult& result);
// Of a model that needs more than this arena.
std::string explain_shortfall(const ModelInfo& info, const ModelResult& result, Bytes arena);

}  // namespace idealloc
