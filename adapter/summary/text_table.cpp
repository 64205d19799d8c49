#include "adapter/summary/text_table.h"

#include <fmt/format.h>

#include "adapter/summary/summary.h"

namespace idealloc {
namespace {

std::string render_columns(const TextTable& table) {
  std::vector<std::vector<std::string>> rows = table.rows;
  rows.insert(rows.begin(), table.header);
  std::vector<std::size_t> widths(table.header.size());
  for (const auto& row : rows) {
    for (std::size_t at = 0; at < row.size(); ++at)
      widths[at] = std::max(widths[at], row[at].size());
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t at = 0; at < row.size(); ++at) {
      if (at != table.text_column) {
        text += fmt::format("  {:>{}}", row[at], widths[at]);
      } else {
        text += fmt::format("  {:<{}}", row[at], at + 1 == row.size() ? 1 : widths[at]);
      }
    }
    text += '\n';
  }
  return text;
}

}  // namespace

std::string render(const TextTable& table) {
  if (table.rows.empty()) return "";
  std::string text = table.title.empty() ? "" : "\n" + table.title + "\n";
  if (!table.header.empty()) return text + render_columns(table);
  for (const auto& row : table.rows) text += summary_line(row[0], row[1]);
  return text;
}

}  // namespace idealloc
