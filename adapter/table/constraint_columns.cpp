#include "adapter/table/constraint_columns.h"

#include <fmt/format.h>

#include "core/constraints/families.h"
#include "core/jobs/order.h"
#include "core/text/number.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// The first number may begin with a minus sign.
bool parse_pair(std::string_view text, char separator, std::int64_t& first, std::int64_t& second) {
  const std::size_t at = text.find(separator, 1);
  if (at == std::string_view::npos) return false;
  const Number left = parse_number(text.substr(0, at));
  const Number right = parse_number(text.substr(at + 1));
  first = left.value;
  second = right.value;
  return left.fault == nullptr && right.fault == nullptr;
}

}  // namespace

std::optional<std::vector<Window>> parse_gaps(std::string_view text) {
  std::vector<Window> gaps;
  for (std::size_t start = 0;
       (start = text.find_first_not_of(' ', start)) != std::string_view::npos;) {
    const std::string_view word = text.substr(start, text.find(' ', start) - start);
    start += word.size();
    const std::size_t at = word.find('@');
    Window& gap = gaps.emplace_back();
    if (!parse_pair(word.substr(0, at), '-', gap.lower, gap.upper)) return {};
    if (at != std::string_view::npos && !parse_pair(word.substr(at + 1), ':', gap.low, gap.high))
      return {};
  }
  return gaps;
}

std::string format_gaps(const Table& table, JobIndex row) {
  std::string text;
  const auto found = table.gaps().find(row);
  if (found == table.gaps().end()) return text;
  for (const Window& gap : found->second) {
    text +=
        fmt::format("{}{}-{}", text.empty() ? "" : " ", gap.lower, table.written_upper(gap.upper));
    if (gap.low != gap.high) text += fmt::format("@{}:{}", gap.low, gap.high);
  }
  return text;
}

namespace {

std::string cell_of(const Table& table, std::optional<Role> role, JobIndex row) {
  const Column* column = role ? table.find(*role) : nullptr;
  return column != nullptr ? column->cells[row] : "";
}

Bytes bytes_of(const Table& table, const LinkColumns& columns, JobIndex row) {
  const std::string cell = cell_of(table, columns.bytes, row);
  return cell.empty() ? 0 : std::stoll(cell);
}

std::optional<Link> read_link(const Table& table, const TextIndex& ids, const LinkColumns& columns,
                              JobIndex row) {
  const std::string id = cell_of(table, columns.other, row);
  const Bytes bytes = bytes_of(table, columns, row);
  const auto other = ids.find(id);
  if (!other && (id.empty() || id == "-1")) {
    if (bytes <= 0) return {};
    throw Error(fmt::format("{} has {} {}, but no {}", table.describe(row), name_of(*columns.bytes),
                            bytes, name_of(columns.other)));
  }
  const std::string& name = table.find(columns.other)->name;
  if (!other) {
    throw Error(fmt::format(
        "{} has {} {}, but no buffer has that id. If the column means something else, pass "
        "--pass-through {}",
        table.describe(row), name, in_quotes(id), in_quotes(name)));
  }
  if (columns.kind == Link::Kind::Overlap && cell_of(table, columns.bytes, row).empty()) {
    throw Error(
        fmt::format("{} may overlap {}, but has no overlap_distance. Say how far below it "
                    "must start, even if that is 0",
                    table.describe(row), in_quotes(id)));
  }
  return Link{columns.kind, row, *other, bytes};
}

// A buffer with a blank pool is in that of the buffers that it is tied to.
void join_pools(Table& table) {
  const auto column = std::ranges::find(table.columns, Role::Pool, &Column::role);
  if (column == table.columns.end() || table.problem.links.empty()) return;
  const Order first = first_linked_jobs(table.size(), table.problem.links);
  std::map<JobIndex, std::string> given;  // By the first row of those that are tied together.
  for (JobIndex row = 0; row < table.size(); ++row) {
    if (!column->cells[row].empty()) given.try_emplace(first[row], column->cells[row]);
  }
  Column joined{column->name, Role::Pool};
  bool has_changed = false;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const bool inherits = column->cells[row].empty() && given.contains(first[row]);
    joined.cells.push_back(inherits ? given[first[row]] : column->cells[row]);
    has_changed = has_changed || inherits;
  }
  if (has_changed) *column = std::move(joined);
  for (const auto& [kind, job, other, bytes] : table.problem.links) {
    if (column->cells[job] == column->cells[other]) continue;
    const Role role = std::ranges::find(kLinkColumns, kind, &LinkColumns::kind)->other;
    throw Error(fmt::format("{} is in pool {}, but its {} {} is in pool {}", table.describe(job),
                            in_quotes(column->cells[job]), table.find(role)->name,
                            in_quotes(table.ids()[other]), in_quotes(column->cells[other])));
  }
}

}  // namespace

void read_links(Table& table) {
  std::optional<TextIndex> ids;
  for (const LinkColumns& columns : kLinkColumns) {
    if (!table.has(columns.other) && !(columns.bytes && table.has(*columns.bytes))) continue;
    if (!ids) ids.emplace(table.ids());
    for (JobIndex row = 0; row < table.size(); ++row) {
      if (const auto link = read_link(table, *ids, columns, row))
        table.problem.links.push_back(*link);
    }
  }
  if (table.problem.links.empty()) return;
  join_pools(table);
  check_links(table.problem, table.job_names());
}

void add_link_columns(Table& table) {
  for (const LinkColumns& columns : kLinkColumns) {
    std::map<JobIndex, Link> links;
    for (const Link& link : table.problem.links) {
      if (link.kind == columns.kind) links.try_emplace(link.job, link);
    }
    if (links.empty()) continue;
    TextColumn others;
    TextColumn bytes;
    for (JobIndex row = 0; row < table.size(); ++row) {
      const auto link = links.find(row);
      others.push_back(link == links.end() ? "" : table.ids()[link->second.other]);
      bytes.push_back(link == links.end() ? "" : std::to_string(link->second.bytes));
    }
    table.columns.push_back({name_of(columns.other), columns.other, std::move(others)});
    if (columns.bytes)
      table.columns.push_back({name_of(*columns.bytes), *columns.bytes, std::move(bytes)});
  }
}

}  // namespace idealloc
