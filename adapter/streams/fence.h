#pragma once

#include "adapter/streams/source.h"

namespace idealloc {

// Whether the line opens or closes a block of code in Markdown.
bool is_fence(std::string_view line);

// If the text has a fence near its start and no rows before that, what is within it, on the same
// line numbers. What follows must be as for require_only_prose().
Input unfenced(Input text);

// Consumes what follows the end of a table, from this line on. Throws Error at a line that may hold
// a buffer, or at another fence.
void require_only_prose(Input& text, std::uint64_t line);

}  // namespace idealloc
