#pragma once

#include <array>
#include <string>
#include <vector>

namespace idealloc {

// A part of a summary. All text is printable.
struct TextTable {
  std::string title;
  std::vector<std::string> header;  // Empty for a list of labels and values.
  std::vector<std::vector<std::string>> rows;
  std::size_t text_column = 0;  // The others hold numbers.
  // If it has two columns of numbers, the report can plot them, and mark where this file stands.
  std::vector<std::array<double, 2>> curve = {};
  std::array<double, 2> marked = {};
};

// For the terminal. Nothing if it has no rows.
std::string render(const TextTable& table);

}  // namespace idealloc
