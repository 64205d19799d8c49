// Turns rows of text into a checked table. CSV and JSON thus keep the same rules.
#pragma once

#include <span>
#include <string_view>

#include "adapter/table/header.h"

namespace idealloc {

// Every method throws Error, naming the line, for bad input.
class TableBuilder {
 public:
  static constexpr std::size_t kMaxColumns = 1000;

  TableBuilder(std::string name, std::vector<std::string> passed_through)
      : passed_through_(std::move(passed_through)) {
    table_.name = std::move(name);
  }

  // A column may be added after rows, which are then blank in it.
  void add_column(std::string_view name, std::uint64_t line);
  const std::vector<Column>& columns() const { return table_.columns; }

  // One cell per column. `is_json` is empty, or says which cells were not JSON strings.
  void add_row(std::span<const std::string_view> cells, std::uint64_t line,
               const std::vector<bool>& is_json = {});

  std::size_t rows() const { return table_.size(); }

  // Rows of numbers from 0 to below 10^16, on lines that follow each other. Each column
  // is_packed(), and a list is empty if there is no such column. This leaves them all empty.
  struct NumberRows {
    std::vector<Job> jobs;
    std::vector<Bytes> requested;
    std::vector<Bytes> offsets;
  };
  void take_rows(NumberRows& rows, std::uint64_t first_line);

  // In place of rows, for callers that have whole columns: first the jobs, then one value for each.
  void add_jobs(JobList jobs, bool has_alignments);
  void add_offsets(PackedColumn offsets);
  void add_cells(std::string_view name, std::span<const std::string> cells);

  // Without `semantics`, the name of the end column decides.
  Table finish(std::optional<Semantics> semantics);

 private:
  [[noreturn]] void refuse(std::uint64_t line, std::string_view cause) const;
  [[noreturn]] void refuse_row(JobIndex row, std::string_view cause) const;
  std::int64_t number(const Column& column, std::string_view cell, std::uint64_t line);
  std::int64_t unusual_number(const Column& column, std::string_view cell, std::uint64_t line);
  void add_optional_cell(Column& column, std::string_view cell, JobIndex row, Job& job,
                         std::uint64_t line);
  void settle_columns(std::optional<Semantics> semantics);
  void refuse_totals() const;
  void refuse_alike_pools() const;
  void check_row(JobIndex row);
  void check_gaps(JobIndex row, std::vector<Window>& gaps);

  std::vector<std::string> passed_through_;
  Table table_;
  std::size_t first_unchecked_ = 0;  // The rows before it are sound, in any semantics.
  bool has_start_address_ = false;
  std::string first_decimal_unit_;  // A note.
};

}  // namespace idealloc
