#include "adapter/table/link_columns.h"

#include <fmt/format.h>

#include "core/constraints/families.h"
#include "core/jobs/order.h"
#include "core/text/text.h"

namespace idealloc {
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
