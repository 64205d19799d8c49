#include "adapter/table/header.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/text/text.h"

namespace idealloc {
namespace {

bool is_listed(std::string_view name, std::span<const std::string> names) {
  return std::ranges::any_of(names, [&](const std::string& listed) {
    return lower_case(trimmed(listed)) == lower_case(trimmed(name));
  });
}

}  // namespace

std::string missing_columns(std::span<const Role> roles) {
  std::vector<const char*> missing;
  for (const char* name : {"lower", "upper", "size"}) {
    if (std::ranges::find(roles, role_of(name)) == roles.end()) missing.push_back(name);
  }
  return fmt::format("{}", fmt::join(missing, " or "));
}

Column column_named(std::string_view name, std::uint64_t line,
                    std::span<const std::string> passed_through, Table& table) {
  const Spelling spelling = is_listed(name, passed_through) ? Spelling{} : spelling_of(name);
  const bool is_own = spelling.role != Role::Other && !spelling.is_second_choice;
  Column column{is_own ? lower_case(trimmed(name)) : std::string(name), spelling.role};
  for (Column& other : table.columns) {
    if (name.empty() || other.name != column.name) {
      if (column.role == Role::Other || other.role != column.role) continue;
      if (!is_own || (table.size() == 0 && spelling_of(other.name).is_second_choice)) {
        (is_own ? other : column).role = Role::Other;
        continue;
      }
    }
    throw Error(fmt::format("{}:{}: columns {} and {} mean the same. Rename or remove one",
                            table.name, line, in_quotes(other.name), in_quotes(column.name)));
  }
  return column;
}

void note_passed_columns(std::span<const std::string> passed_through, Table& table) {
  constexpr std::size_t kNamed = 12;
  std::vector<std::string> names;
  std::vector<std::string> warnings;
  for (const Column& column : table.columns) {
    if (column.role != Role::Other || is_listed(column.name, passed_through)) continue;
    if (is_traffic(column)) continue;
    names.push_back(in_quotes(column.name));
    const auto role = role_resembling(column.name);
    if (!role || role == Role::Id || warnings.size() == kNamed) continue;
    const Column* holder = table.find(*role);
    warnings.push_back(fmt::format(
        "{}: warning: column {} looks like {}, but has no effect. {}", table.name, names.back(),
        name_of(*role),
        holder != nullptr ? "That is read from " + in_quotes(holder->name)
                          : fmt::format("If it means that, call it {}", name_of(*role))));
  }
  if (names.empty()) return;
  const std::size_t count = names.size();
  names.resize(std::min(count, kNamed));
  table.notes.push_back(fmt::format("{}: note: {} passed through: {}{}", table.name,
                                    counted(count, "column"), fmt::join(names, ", "),
                                    count > kNamed ? ", ..." : ""));
  table.notes.insert(table.notes.end(), warnings.begin(), warnings.end());
}

}  // namespace idealloc
