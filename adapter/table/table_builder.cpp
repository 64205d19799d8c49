#include "adapter/table/table_builder.h"

#include <fmt/format.h>

#include <unordered_map>

#include "adapter/table/constraint_columns.h"
#include "core/text/number.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::uint64_t kNoLine = 0;

bool has_decimal_unit(std::string_view size) {
  const std::string text = lower_case(trimmed(size));
  return text.size() > 2 && text.back() == 'b' &&
         std::string_view("kmgtpe").find(text.end()[-2]) != std::string_view::npos;
}

// Names need not be unique, as ids must.
void give_up_unfit_names(Table& table) {
  const auto ids = std::ranges::find(table.columns, Role::Id, &Column::role);
  if (ids == table.columns.end() || !spelling_of(ids->name).is_second_choice) return;
  const TextIndex index(ids->cells);
  if (!index.find("") && !index.repeat()) return;
  ids->role = Role::Other;
  table.notes.push_back(
      fmt::format("{}: note: column {} has empty or repeated cells, so the ids are row numbers",
                  table.name, in_quotes(ids->name)));
}

}  // namespace

void TableBuilder::refuse(std::uint64_t line, std::string_view cause) const {
  throw Error(
      fmt::format("{}{}: {}", table_.name, line == kNoLine ? "" : fmt::format(":{}", line), cause));
}

void TableBuilder::refuse_row(JobIndex row, std::string_view cause) const {
  throw Error(fmt::format("{} {}", table_.describe(row), cause));
}

void TableBuilder::add_column(std::string_view name, std::uint64_t line) {
  if (table_.columns.size() == kMaxColumns) {
    refuse(line, fmt::format("more than the limit of {} columns", kMaxColumns));
  }
  Column column = column_named(name, line, passed_through_, table_);
  const Role role = column.role;
  for (std::size_t row = 0; row < table_.size(); ++row) {
    if (column.keeps_text()) column.cells.push_back("");
    if (role == Role::Offset) table_.offsets.push_back(kNoOffset);
    if (role == Role::Requested) table_.requested.push_back(table_.jobs()[row].size);
  }
  table_.columns.push_back(std::move(column));
}

std::int64_t TableBuilder::unusual_number(const Column& column, std::string_view cell,
                                          std::uint64_t line) {
  const bool is_time = column.role == Role::Lower || column.role == Role::Upper;
  const Number number = is_time ? parse_number(cell) : parse_size(cell);
  if (number.fault != nullptr)
    refuse(line, fmt::format("{} {} {}", printable(column.name), in_quotes(cell), number.fault));
  if (first_decimal_unit_.empty() && has_decimal_unit(cell)) {
    first_decimal_unit_ = fmt::format(
        "{}:{}: note: {} is read as {} bytes, in powers of 1000. Write "
        "KiB or MiB for powers of 1024",
        table_.name, line, in_quotes(cell), grouped(number.value));
  }
  return number.value;
}

inline std::int64_t TableBuilder::number(const Column& column, std::string_view cell,
                                         std::uint64_t line) {
  const Number number = parse_number(cell);
  if (number.fault != nullptr) [[unlikely]]
    return unusual_number(column, cell, line);
  return number.value;
}

void TableBuilder::add_optional_cell(Column& column, std::string_view cell, JobIndex row, Job& job,
                                     std::uint64_t line) {
  const auto number_or = [&](Bytes blank) {
    return cell.empty() ? blank : number(column, cell, line);
  };
  switch (column.role) {
    case Role::Alignment: job.alignment = number_or(1); break;
    case Role::Offset: table_.offsets.push_back(number_or(kNoOffset)); break;
    case Role::Requested: table_.requested.push_back(number_or(job.size)); break;
    case Role::StartAddress: {
      if (cell.empty()) break;
      const Bytes address = number(column, cell, line);
      if (address < 0 || (has_start_address_ && address != table_.problem.start_address)) {
        refuse(line, fmt::format("{} {} is {}", printable(column.name), in_quotes(cell),
                                 address < 0 ? "negative" : "not that of the rows before"));
      }
      table_.problem.start_address = address;
      has_start_address_ = true;
      break;
    }
    case Role::Hint: column.cells.push_back(std::to_string(number_or(kNoOffset))); break;
    case Role::AliasOffset:
    case Role::OverlapDistance:
      column.cells.push_back(cell.empty() ? "" : std::to_string(number_or(0)));
      break;
    case Role::Gaps: {
      auto gaps = parse_gaps(cell);
      if (!gaps)
        refuse(line, fmt::format("gaps {} are not like \"9-10 12-14@0:8\"", in_quotes(cell)));
      if (!gaps->empty()) table_.problem.gaps[row] = std::move(*gaps);
      break;
    }
    default: column.cells.push_back(cell);
  }
}

void TableBuilder::add_row(std::span<const std::string_view> cells, std::uint64_t line,
                           const std::vector<bool>& is_json) {
  const auto row = static_cast<JobIndex>(table_.size());
  if (row == kMaxJobs)
    refuse(line, fmt::format("more than the limit of {}", counted(row, "buffer")));
  Job job;
  std::optional<std::size_t> requested_at;  // It defaults to the size, which may come later.
  for (std::size_t at = 0; at < table_.columns.size(); ++at) {
    Column& column = table_.columns[at];
    switch (column.role) {
      case Role::Lower: job.lower = number(column, cells[at], line); break;
      case Role::Upper: job.upper = number(column, cells[at], line); break;
      case Role::Size: job.size = number(column, cells[at], line); break;
      case Role::Id: column.cells.push_back(cells[at]); break;
      case Role::Requested: requested_at = at; break;
      default: add_optional_cell(column, cells[at], row, job, line);
    }
    if (!is_json.empty() && column.keeps_text()) {
      column.is_json.resize(row, true);
      column.is_json.push_back(is_json[at]);
    }
  }
  if (const auto at = requested_at)
    add_optional_cell(table_.columns[*at], cells[*at], row, job, line);
  table_.lines.add(row, line);
  table_.problem.jobs.push_back(job);
}

void TableBuilder::take_rows(NumberRows& rows, std::uint64_t first_line) {
  bool are_sound = true;
  for (std::size_t at = 0; at < rows.jobs.size(); ++at) {
    const Job& job = rows.jobs[at];
    are_sound &= is_well_formed(job) && (rows.requested.empty() || rows.requested[at] <= job.size);
  }
  if (are_sound && first_unchecked_ == table_.size()) first_unchecked_ += rows.jobs.size();
  table_.lines.add(static_cast<JobIndex>(table_.size()), first_line);
  table_.problem.jobs.append(rows.jobs);
  table_.requested.append(rows.requested);
  table_.offsets.append(rows.offsets);
  for (Column& column : table_.columns) {
    if (column.role == Role::Id) column.cells = TextColumn::row_numbers(table_.size());
  }
  rows.jobs.clear();
  rows.requested.clear();
  rows.offsets.clear();
}

void TableBuilder::add_jobs(JobList jobs, bool has_alignments) {
  for (const char* name : {"lower", "upper", "size"}) add_column(name, kNoLine);
  if (has_alignments) add_column("alignment", kNoLine);
  table_.problem.jobs = std::move(jobs);
}

void TableBuilder::add_offsets(PackedColumn offsets) { table_.set_offsets(std::move(offsets)); }

void TableBuilder::add_cells(std::string_view name, std::span<const std::string> cells) {
  Column column = column_named(name, kNoLine, passed_through_, table_);
  for (JobIndex row = 0; row < table_.size(); ++row) {
    Job job = table_.jobs()[row];
    add_optional_cell(column, cells[row], row, job, kNoLine);
  }
  table_.columns.insert(column.role == Role::Id ? table_.columns.begin() : table_.columns.end(),
                        std::move(column));
}

void TableBuilder::settle_columns(std::optional<Semantics> semantics) {
  // Spreadsheets pad rows with empty cells.
  std::erase_if(table_.columns,
                [](const Column& c) { return c.name.empty() && c.cells.is_blank(); });
  give_up_unfit_names(table_);
  if (!table_.has(Role::Id)) {
    table_.columns.insert(table_.columns.begin(),
                          {"id", Role::Id, TextColumn::row_numbers(table_.size())});
  }
  for (const char* name : {"lower", "upper", "size"}) {  // An empty JSON list names none.
    if (!table_.has(role_of(name))) add_column(name, 1);
  }
  note_passed_columns(passed_through_, table_);
  if (!first_decimal_unit_.empty()) table_.notes.push_back(first_decimal_unit_);
  const std::string& end = table_.find(Role::Upper)->name;
  const bool named_end = spelling_of(end).is_inclusive;
  table_.semantics = semantics.value_or(named_end ? Semantics::In : Semantics::Ex);
  if (named_end && !semantics) {
    table_.notes.push_back(
        fmt::format("{}: note: {} is read as inclusive{}. If it is exclusive, pass --semantics ex",
                    table_.name, in_quotes(end), end == "end" ? ", as MiniMalloc means it" : ""));
  }
}

void TableBuilder::check_row(JobIndex row) {
  Job job = table_.jobs()[row];
  if (table_.semantics == Semantics::In && job.lower <= job.upper) {
    if (job.upper == INT64_MAX) refuse_row(row, "has an inclusive end that overflows 63 bits");
    ++job.upper;
  }
  if (!is_well_formed(job)) {
    const bool only_empty = job.lower == job.upper && job.size >= 0 && job.alignment > 0;
    refuse_row(row, describe_fault(job) +
                        (only_empty ? ". If its end is inclusive, pass --semantics in" : ""));
  }
  if (!table_.requested.empty()) {
    const Bytes requested = table_.requested[row];
    if (requested < 0 || requested > job.size) {
      refuse_row(row, fmt::format(
                          "has requested {}, which is {}", requested,
                          requested < 0 ? "negative" : fmt::format("above its size {}", job.size)));
    }
  }
  if (!table_.offsets.empty()) {
    const Bytes offset = table_.offsets[row];
    if (offset < kNoOffset) refuse_row(row, fmt::format("has the negative offset {}", offset));
    if (offset > kMaxBytes - job.size)
      refuse_row(row, "has an offset + size that overflows 63 bits");
  }
}

void TableBuilder::check_gaps(JobIndex row, std::vector<Window>& gaps) {
  const Job& job = table_.jobs()[row];
  std::ranges::sort(gaps, {}, &Window::lower);
  Time free_from = job.lower;
  for (Window& gap : gaps) {
    const Window written = gap;
    if (table_.semantics == Semantics::In && gap.upper < INT64_MAX) ++gap.upper;
    if (const char* fault = find_gap_fault(job, gap, free_from))
      refuse_row(row, fmt::format("has a gap {}-{} {}", written.lower, written.upper, fault));
    if (gap.low == gap.high) gap.low = gap.high = 0;
    free_from = gap.upper;
  }
}

// A spreadsheet's sums would pass for a buffer as large as all the others together.
void TableBuilder::refuse_totals() const {
  if (table_.size() < 3) return;
  const auto last = static_cast<JobIndex>(table_.size() - 1);
  const std::string id = lower_case(table_.ids()[last]);
  if (id.find("total") == std::string::npos && id != "sum") return;
  Bytes others = 0;
  for (JobIndex row = 0; row < last; ++row)
    others = saturating_add(others, table_.jobs()[row].size);
  if (others == table_.jobs()[last].size)
    refuse_row(last, "looks like a row of totals. Remove it, or rename it if it is a buffer");
}

// Planned apart, "SRAM" and "sram" would overlap in one memory.
void TableBuilder::refuse_alike_pools() const {
  const Column* pools = table_.find(Role::Pool);
  std::unordered_map<std::string, std::string> spellings;
  for (JobIndex row = 0; pools != nullptr && row < table_.size(); ++row) {
    const std::string name = pools->cells[row];
    const std::string& first = spellings.try_emplace(lower_case(trimmed(name)), name).first->second;
    if (first != name) {
      refuse_row(
          row, fmt::format(
                   "is in pool {}, but an earlier one in {}. Spell them alike, or tell them apart",
                   in_quotes(name), in_quotes(first)));
    }
  }
}

Table TableBuilder::finish(std::optional<Semantics> semantics) {
  settle_columns(semantics);
  refuse_totals();
  refuse_alike_pools();
  for (auto row = static_cast<JobIndex>(first_unchecked_); row < table_.size(); ++row)
    check_row(row);
  for (JobIndex row = 0; table_.semantics == Semantics::In && row < table_.size(); ++row)
    table_.problem.jobs.set_upper(row, table_.jobs()[row].upper + 1);
  for (auto& [row, gaps] : table_.problem.gaps) check_gaps(row, gaps);
  if (!table_.ids().is_row_numbers()) {
    const TextIndex index(table_.ids());
    if (const auto row = index.find("")) refuse_row(*row, "has an empty id");
    if (const auto repeat = index.repeat()) {
      const auto line = table_.lines.of(repeat->first);
      refuse_row(repeat->second,
                 fmt::format("has a duplicate id, first used {} {}", line ? "on line" : "at index",
                             line.value_or(repeat->first)));
    }
  }
  read_links(table_);
  return std::move(table_);
}

}  // namespace idealloc
