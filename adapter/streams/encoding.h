// Text in the encodings that people save, as UTF-8.
#pragma once

#include <string>
#include <string_view>

#include "adapter/streams/source.h"

namespace idealloc {

// Drops a byte-order mark and converts UTF-16 and UTF-32. Throws Error, naming its kind if that is
// known, for a file that is not text.
Input as_text(Input input);

std::string from_windows_1252(std::string_view text);

}  // namespace idealloc
