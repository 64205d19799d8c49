// MiniMalloc's notation for gaps: "9-10 12-14@2:13" is idle from 9 to 10, and uses only bytes 2 to
// 13 from 12 to 14.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "adapter/table/table.h"

namespace idealloc {

// The times are as written. Returns nothing if the text is malformed.
std::optional<std::vector<Window>> parse_gaps(std::string_view text);

std::string format_gaps(const Table& table, JobIndex row);

}  // namespace idealloc
