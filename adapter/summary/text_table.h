#pragma once

#include <string>
#include <vector>

namespace idealloc {

// A part of a summary. All text is printable.
struct TextTable {
  std::string title;
  std::vector<std::string> header;  // Empty for a list of labels and values.
  std::vector<std::vector<std::string>> rows;
  std::size_t text_column = 0;  // The others hold numbers.
};

// For the terminal. Nothing if it has no rows.
std::string render(const TextTable& table);

}  // namespace idealloc
