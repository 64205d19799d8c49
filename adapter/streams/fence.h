#pragma once

#include "adapter/streams/source.h"

namespace idealloc {

// If the text has a Markdown fence near its start, what is within it, on the same line numbers. A
// second fenced block is an Error, since it might be the rest of the table.
Input unfenced(Input text);

}  // namespace idealloc
