#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/json/json.h"
#include "adapter/table/cells.h"

namespace idealloc {

std::string json_string(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

void write_json(CheckedOutput& output) {
  const Table& table = output.table();
  std::vector<std::string> keys;
  for (const Column& column : table.columns) {
    const bool unnamed = column.name.empty();  // CSV allows several such.
    keys.push_back(json_string(unnamed ? fmt::format("column {}", keys.size() + 1) : column.name) +
                   ": ");
  }
  output.write(
      fmt::format(R"({{"idealloc": {}, "semantics": "{}", "buffers": [)",
                  table.problem.links.empty() && !table.jobs().has_empty_job() ? 1 : kJsonVersion,
                  kSemanticsNames[static_cast<std::size_t>(table.semantics)]));
  for (JobIndex row = 0; row < table.size(); ++row) {
    output.write(row == 0 ? "\n  {" : ",\n  {");
    for (std::size_t at = 0; at < keys.size(); ++at) {
      const Column& column = table.columns[at];
      std::string value = "null";
      visit_cell(
          table, column, row, [&](std::int64_t number) { value = std::to_string(number); },
          [&](std::string_view text) {
            if (row >= column.is_json.size() || !column.is_json[row]) {
              value = json_string(text);
            } else if (!text.empty()) {
              value = text;
            }
          });
      if (at > 0) output.write(", ");
      output.write(keys[at]);
      output.write(value);
    }
    output.write("}");
  }
  output.write("\n]}\n");
}

}  // namespace idealloc
