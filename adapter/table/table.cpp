#include "adapter/table/table.h"

#include <fmt/core.h>

#include <unordered_map>

#include "core/text.h"

namespace idealloc {
namespace {

Table subset(const Table& table, const Order& rows) {
  Table part;
  part.name = table.name;
  part.semantics = table.semantics;
  part.problem = {pick(table.jobs(), rows), {}, table.problem.start_address};
  part.offsets = pick(table.offsets, rows);
  part.requested = pick(table.requested, rows);
  for (const Column& column : table.columns) {
    Column& copy = part.columns.emplace_back(Column{column.name, column.role});
    copy.is_json = pick(column.is_json, rows);
    if (!column.keeps_text()) continue;
    for (const JobIndex row : rows) copy.cells.push_back(column.cells[row]);
  }
  for (JobIndex row = 0; row < rows.size(); ++row) {
    if (const auto line = table.lines.of(rows[row])) part.lines.add(row, *line);
    if (const auto gaps = table.gaps().find(rows[row]); gaps != table.gaps().end()) {
      part.problem.gaps[row] = gaps->second;
    }
  }
  return part;
}

}  // namespace

Role role_of(std::string_view column_name) {
  static const std::unordered_map<std::string, Role> kRoles{
      {"id", Role::Id},         {"buffer", Role::Id},           {"buffer_id", Role::Id},
      {"lower", Role::Lower},   {"start", Role::Lower},         {"begin", Role::Lower},
      {"upper", Role::Upper},   {"end", Role::Upper},           {"size", Role::Size},
      {"offset", Role::Offset}, {"alignment", Role::Alignment}, {"requested", Role::Requested},
      {"hint", Role::Hint},     {"gaps", Role::Gaps},           {"pool", Role::Pool},
  };
  const auto found = kRoles.find(lower_case(trimmed(column_name)));
  return found == kRoles.end() ? Role::Other : found->second;
}

void LineNumbers::add(JobIndex row, std::uint64_t line) {
  if (jumps_.empty() || jumps_.back().second + (row - jumps_.back().first) != line) {
    jumps_.emplace_back(row, line);
  }
}

std::optional<std::uint64_t> LineNumbers::of(JobIndex row) const {
  const auto after = std::upper_bound(jumps_.begin(), jumps_.end(), std::pair(row, UINT64_MAX));
  if (after == jumps_.begin()) return {};
  return after[-1].second + (row - after[-1].first);
}

const Column* Table::find(Role role) const {
  const auto found = std::ranges::find(columns, role, &Column::role);
  return found == columns.end() ? nullptr : &*found;
}

std::string Table::describe(JobIndex row) const {
  const auto line = lines.of(row);
  return fmt::format("{}{}: buffer {}", name, line ? fmt::format(":{}", *line) : "",
                     in_quotes(ids()[row]));
}

void Table::pin_offsets() {
  for (JobIndex row = 0; row < offsets.size(); ++row) {
    if (offsets[row] != kNoOffset) problem.pins.push_back({row, offsets[row]});
  }
}

void Table::set_offsets(PackedColumn new_offsets) {
  offsets = std::move(new_offsets);
  if (!has(Role::Offset)) columns.push_back({"offset", Role::Offset});
}

void Table::set_semantics(Semantics new_semantics) {
  semantics = new_semantics;
  std::ranges::find(columns, Role::Upper, &Column::role)->name =
      semantics == Semantics::In ? "end" : "upper";
}

void for_each_pool(Table& table, const PoolVisitor& visit) {
  const Column* column = table.find(Role::Pool);
  if (column == nullptr || table.size() == 0) return visit("", table, {});
  std::unordered_map<std::string, std::size_t> numbers;
  std::vector<Order> pools;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const auto [entry, is_new] = numbers.try_emplace(column->cells[row], pools.size());
    if (is_new) pools.emplace_back();
    pools[entry->second].push_back(row);
  }
  for (const Order& rows : pools) {
    Table pool = subset(table, rows);
    visit(column->cells[rows[0]], pool, rows);
  }
}

JobIndex RowMatcher::match_text(JobIndex row) {
  TextColumn::Scratch scratch;
  TextColumn::Scratch other_scratch;
  const std::string_view id = ids_.view(row, scratch);
  if (row < other_ids_.size() && id == other_ids_.view(row, other_scratch)) return row;
  if (!index_) index_.emplace(other_ids_);
  return index_->find(id).value_or(kNoRow);
}

}  // namespace idealloc
