// The interactive report, as one HTML file.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "analyzer/analysis.h"

namespace idealloc {

// Bulk data for the report's page: deflated, then in base 64. report/data.js unpacks it.

std::string pack_bytes(std::string_view bytes);

// Printable text, cut to a length that suits the page, and a line end.
std::string line_of(std::string_view text);
// All the numbers' lowest bytes, then all their second bytes, and so on while any is not zero. Like
// bytes deflate better together, and the page can still read each number exactly.
std::string pack_numbers(std::size_t count,
                         const std::function<std::uint64_t(std::size_t)>& number_at);

// Writes the self-contained report, and commits. The page's own source is in analyzer/report/.
// `sections` are markup, to stand first.
void write_html(const Analysis& analysis, Output& output, std::string_view sections = "");

}  // namespace idealloc
