// The values of options, as users type them. Each function throws an Error that starts with `name`.
#pragma once

#include <string_view>
#include <vector>

#include "core/text/number.h"
#include "idealloc/problem.h"

namespace idealloc {

// "4096", "0x1000", "4KiB", "1.5MiB", "2MB" (powers of 1000): a size as a file may have it.
Bytes parse_bytes(std::string_view name, std::string_view text, Fraction fraction);
// A finite number that is not negative.
double parse_real(std::string_view name, std::string_view text);
// "15%" is 0.15. The sign is needed, since a bare number could mean either.
double parse_share(std::string_view name, std::string_view text);
std::uint64_t parse_count(std::string_view name, std::string_view text, std::uint64_t least = 0);
// The position of the text among `choices`, in any letter case.
std::size_t parse_choice(std::string_view name, std::string_view text,
                         const std::vector<std::string_view>& choices);

}  // namespace idealloc
