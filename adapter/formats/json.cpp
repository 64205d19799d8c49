#include "adapter/formats/json.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/formats/iopddl.h"
#include "adapter/formats/json_stream.h"
#include "adapter/table/cells.h"
#include "adapter/table/table.h"
#include "adapter/table/table_builder.h"
#include "core/text/number.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

using Kind = JsonToken::Kind;

// Writes a nested value out again, so that it can pass through as one cell.
class NestedText {
 public:
  void add(const JsonToken& token, std::string& text) {
    if (token.ends()) {
      in_object_.pop_back();
    } else if (!in_object_.empty()) {
      if (!after_start_) text += ',';
      if (in_object_.back()) text += json_string(token.path.back()) + ':';
    }
    text += token.kind == Kind::String ? json_string(token.text) : std::string(token.text);
    after_start_ = token.starts();
    if (token.starts()) in_object_.push_back(token.kind == Kind::ObjectStart);
  }

 private:
  std::vector<bool> in_object_;
  bool after_start_ = false;
};

class BufferListReader {
 public:
  BufferListReader(const std::string& name, const ReadOptions& options)
      : name_(name), builder_(name, options.passed_through) {}

  void visit(const JsonToken& token) {
    const std::size_t depth = token.path.size();
    if (list_depth_) return visit_in_list(token, depth - *list_depth_);
    if (depth == 0 && token.kind == Kind::ListStart) return start_list(token);
    if (depth != 1) return;
    const std::string key = lower_case(token.path[0]);
    if (key == "buffers") start_list(token);
    if (key == "semantics") read_semantics(token);
    if (const auto version = parse_number(token.text).value;
        key == "idealloc" && (version < 1 || version > kJsonVersion)) {
      refuse(token.line,
             fmt::format(
                 "format version {} is unknown, or newer than this idealloc, which reads up to {}",
                 in_quotes(token.text), kJsonVersion));
    }
  }

  bool found() const { return found_; }
  Table finish(std::optional<Semantics> semantics) {
    return builder_.finish(semantics ? semantics : semantics_);
  }

 private:
  [[noreturn]] void refuse(std::uint64_t line, std::string_view cause) const {
    throw Error(fmt::format("{}:{}: {}", name_, line, cause));
  }

  void start_list(const JsonToken& token) {
    if (found_) refuse(token.line, "a second \"buffers\" key");
    if (token.kind != Kind::ListStart) refuse(token.line, "\"buffers\" is not a list");
    found_ = true;
    list_depth_ = token.path.size();
  }

  void read_semantics(const JsonToken& token) {
    const auto found = std::ranges::find(kSemanticsNames, lower_case(trimmed(token.text)));
    if (found == kSemanticsNames.end()) {
      refuse(token.line, fmt::format("semantics {} is not ex, inex or in", in_quotes(token.text)));
    }
    semantics_ = static_cast<Semantics>(found - kSemanticsNames.begin());
  }

  void visit_in_list(const JsonToken& token, std::size_t depth) {
    if (depth == 0) {
      list_depth_.reset();
    } else if (depth == 1 && token.kind == Kind::ObjectStart) {
      line_ = token.line;
    } else if (depth == 1 && token.kind == Kind::ObjectEnd) {
      end_buffer();
    } else if (depth == 1 && token.kind == Kind::ListStart) {
      refuse(token.line,
             R"(a buffer must be an object, such as {"lower": 0, "upper": 3, "size": 4}. If this )"
             "is from PyTorch's export_memory_timeline, which has no lifetimes, use "
             "export_chrome_trace");
    } else if (depth == 1) {
      refuse(token.line,
             R"(a buffer must be an object, such as {"lower": 0, "upper": 3, "size": 4})");
    } else if (depth == 2 && !token.ends()) {
      start_cell(token);
    } else {
      nested_.add(token, cells_[column_]);
      if (cells_[column_].size() > kMaxJsonValueBytes)
        refuse(token.line, "a value is longer than the limit of 1 MiB");
    }
  }

  void start_cell(const JsonToken& token) {
    const std::string& key = token.path.back();
    auto found = columns_.find(key);
    if (found == columns_.end()) found = columns_.emplace(key, column_for(key, token.line)).first;
    column_ = found->second;
    if (given_[column_])
      refuse(token.line, fmt::format("a buffer has the key {} twice", in_quotes(key)));
    given_[column_] = true;
    is_json_[column_] = token.kind != Kind::String;
    if (token.starts()) {
      nested_.add(token, cells_[column_]);
    } else if (token.kind != Kind::Null) {
      cells_[column_] = token.text;
    }
  }

  std::size_t column_for(const std::string& key, std::uint64_t line) {
    const std::vector<Column>& columns = builder_.columns();
    if (role_of(key) != Role::Other) {
      const auto same = std::ranges::find(columns, lower_case(trimmed(key)), &Column::name);
      if (same != columns.end()) return same - columns.begin();
    }
    builder_.add_column(key, line);
    cells_.emplace_back();
    given_.push_back(false);
    is_json_.push_back(true);
    return columns.size() - 1;
  }

  void write_out_numbers() {
    for (std::size_t at = 0; at < cells_.size(); ++at) {
      const Column& column = builder_.columns()[at];
      if (!is_json_[at] || !column.holds_numbers() ||
          cells_[at].find_first_of(".eE") == std::string::npos)
        continue;
      const Number number = parse_json_number(cells_[at]);
      if (number.fault != nullptr)
        refuse(line_, fmt::format("{} {} {}", printable(column.name), in_quotes(cells_[at]),
                                  number.fault));
      cells_[at] = std::to_string(number.value);
    }
  }

  void end_buffer() {
    std::vector<Role> roles;
    for (std::size_t at = 0; at < cells_.size(); ++at) {
      if (given_[at]) roles.push_back(builder_.columns()[at].role);
    }
    if (const std::string missing = missing_columns(roles); !missing.empty()) {
      refuse(line_, fmt::format("a buffer has no {}", missing));
    }
    write_out_numbers();
    builder_.add_row(std::vector<std::string_view>(cells_.begin(), cells_.end()), line_, is_json_);
    for (std::string& cell : cells_) cell.clear();
    given_.assign(cells_.size(), false);
    is_json_.assign(cells_.size(), true);
  }

  std::string name_;
  TableBuilder builder_;
  bool found_ = false;
  std::optional<std::size_t> list_depth_;  // Set while within the list.
  std::optional<Semantics> semantics_;
  std::map<std::string, std::size_t> columns_;

  // The buffer being read.
  std::uint64_t line_ = 0;
  std::size_t column_ = 0;
  std::vector<std::string> cells_;
  std::vector<bool> given_;
  std::vector<bool> is_json_;
  NestedText nested_;
};

}  // namespace

Table read_json(Input text, const ReadOptions& options) {
  BufferListReader buffers(text.name(), options);
  IopddlReader contest(text.name(), options);
  stream_json(text, [&](const JsonToken& token) {
    buffers.visit(token);
    contest.visit(token);
  });
  if (buffers.found()) return buffers.finish(options.semantics);
  if (contest.found()) return contest.finish(options.semantics);
  throw Error(fmt::format(
      R"({}:1: this JSON has neither a "buffers" list nor IOPDDL's "problem.nodes")", text.name()));
}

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
