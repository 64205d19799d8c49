#include "adapter/table/table.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>
#include <unordered_map>

#include "core/constraints/families.h"
#include "core/text/text.h"
#include "core/text/values.h"

namespace idealloc {

Table rows_of(const Table& table, const Order& rows, std::vector<Link> links) {
  Table part;
  part.name = table.name;
  part.semantics = table.semantics;
  part.narrowed_to = table.narrowed_to;
  part.problem = {pick(table.jobs(), rows), {}, table.problem.start_address, {}, std::move(links)};
  part.offsets = pick(table.offsets, rows);
  part.requested = pick(table.requested, rows);
  for (const Column& column : table.columns) {
    Column& copy = part.columns.emplace_back(Column{column.name, column.role});
    copy.is_json = pick(column.is_json, rows);
    if (!column.keeps_text()) continue;
    for (const JobIndex row : rows) copy.cells.push_back(column.cells[row]);
  }
  for (JobIndex row = 0; row < rows.size(); ++row) {
    const auto pin = std::ranges::lower_bound(table.problem.pins, rows[row], {}, &Pin::job);
    if (pin != table.problem.pins.end() && pin->job == rows[row])
      part.problem.pins.push_back({row, pin->offset});
    if (const auto line = table.lines.of(rows[row])) part.lines.add(row, *line);
    if (const auto gaps = table.gaps().find(rows[row]); gaps != table.gaps().end()) {
      part.problem.gaps[row] = gaps->second;
    }
  }
  return part;
}

bool is_traffic(const Column& column) {
  return column.role == Role::Other && lower_case(trimmed(column.name)) == "traffic";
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

JobNames Table::job_names() const {
  return {[this](JobIndex row) { return describe(row); },
          [this](JobIndex row) { return in_quotes(ids()[row]); }};
}

void Table::align_all(Bytes alignment) {
  for (JobIndex row = 0; row < size(); ++row) {
    const auto common = common_alignment({jobs()[row].alignment}, {alignment});
    if (!common)
      throw Error(describe(row) + " has an alignment that, with --alignment, overflows 63 bits");
    problem.jobs.set_alignment(row, common->unit);
  }
  if (!has(Role::Alignment)) {
    columns.insert(std::ranges::find(columns, Role::Offset, &Column::role),
                   {"alignment", Role::Alignment});
  }
  if (!problem.links.empty()) check_links(problem, job_names());
}

void Table::drop_smaller_than(Bytes least, const std::function<bool(JobIndex)>& must_stay) {
  if (model || has(Role::OperatorOrder) || !problem.links.empty())
    throw Error(name +
                ": --min-size does not apply to a model, or to buffers that name each other");
  if (trace) trace->min_size = least;
  Order kept;
  for (JobIndex row = 0; row < size(); ++row) {
    if (jobs()[row].size >= least || must_stay(row)) kept.push_back(row);
  }
  if (kept.size() == size()) return;
  Table rest = rows_of(*this, kept, {});
  rest.narrowed_to = fmt::format("the buffers of at least {} B", grouped(least));
  rest.notes = std::move(notes);
  rest.reserved = std::move(reserved);
  rest.replay = std::move(replay);
  if ((rest.trace = std::move(trace))) {
    rest.trace->addresses = pick(rest.trace->addresses, kept);
    rest.trace->slacks = pick(rest.trace->slacks, kept);
    rest.trace->threads = pick(rest.trace->threads, kept);
    rest.trace->stack_of_job = pick(rest.trace->stack_of_job, kept);
  }
  *this = std::move(rest);
}

void Table::pin_offsets() {
  for (JobIndex row = 0; row < offsets.size(); ++row) {
    if (offsets[row] != kNoOffset) problem.pins.push_back({row, offsets[row]});
  }
}

void Table::set_start_address(Bytes address) {
  problem.start_address = address;
  if (address != 0 && !has(Role::StartAddress))
    columns.push_back({name_of(Role::StartAddress), Role::StartAddress});
}

// As "0 2 1 | 0 1", in the first row.
void Table::set_operator_order(const std::vector<Order>& orders) {
  std::vector<std::string> lists;
  for (const Order& order : orders) lists.push_back(fmt::format("{}", fmt::join(order, " ")));
  Column& column = columns.emplace_back(Column{name_of(Role::OperatorOrder), Role::OperatorOrder});
  for (JobIndex row = 0; row < size(); ++row)
    column.cells.push_back(row == 0 ? fmt::format("{}", fmt::join(lists, " | ")) : "");
}

std::vector<Order> Table::operator_order() const {
  const Column* column = find(Role::OperatorOrder);
  for (JobIndex row = 0; column != nullptr && row < size(); ++row) {
    if (column->cells[row].empty()) continue;
    std::vector<Order> orders(1);
    std::istringstream words(column->cells[row]);
    for (std::string word; words >> word;) {
      if (word == "|") {
        orders.emplace_back();
      } else {
        orders.back().push_back(static_cast<JobIndex>(
            parse_count(describe(row) + ", " + printable(column->name), word)));
      }
    }
    return orders;
  }
  return {};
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

void for_each_pool(const Table& table, const PoolVisitor& visit) {
  const Column* column = table.find(Role::Pool);
  if (column == nullptr || table.size() == 0) return visit("", table, {});
  std::unordered_map<std::string, std::size_t> numbers;
  std::vector<Order> pools;
  Order row_in_pool;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const auto [entry, is_new] = numbers.try_emplace(column->cells[row], pools.size());
    if (is_new) pools.emplace_back();
    if (!table.problem.links.empty())
      row_in_pool.push_back(static_cast<JobIndex>(pools[entry->second].size()));
    pools[entry->second].push_back(row);
  }
  std::vector<std::vector<Link>> links(pools.size());
  for (const auto& [kind, job, other, bytes] : table.problem.links)
    links[numbers[column->cells[job]]].push_back(
        {kind, row_in_pool[job], row_in_pool[other], bytes});
  for (std::size_t at = 0; at < pools.size(); ++at) {
    const Order& rows = pools[at];
    Table pool = rows_of(table, rows, std::move(links[at]));
    visit(column->cells[rows[0]], pool, rows);
  }
}

// Release 0.1 numbered the rows of an input whose ids were in a column such as "name", and passed
// that column through.
const TextColumn& RowMatcher::ids_to_match(const Table& table, const Table& other) {
  const std::string& name = other.find(Role::Id)->name;
  const auto same = std::ranges::find(table.columns, name, &Column::name);
  return table.ids().is_row_numbers() && same != table.columns.end() ? same->cells : table.ids();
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
