// The columns of a table that hold constraints: gaps, and links between buffers.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "adapter/table/table.h"

namespace idealloc {

// MiniMalloc's notation for gaps: "9-10 12-14@2:13" is idle from 9 to 10, and uses only bytes 2 to
// 13 from 12 to 14.
// The times are as written. Returns nothing if the text is malformed.
std::optional<std::vector<Window>> parse_gaps(std::string_view text);

std::string format_gaps(const Table& table, JobIndex row);

struct LinkColumns {
  Link::Kind kind;
  Role other;
  std::optional<Role> bytes;
};

// In the order of Link::Kind.
inline constexpr std::array<LinkColumns, 3> kLinkColumns{{
    {Link::Kind::Alias, Role::Alias, Role::AliasOffset},
    {Link::Kind::InPlace, Role::InPlace, {}},
    {Link::Kind::Overlap, Role::Overlap, Role::OverlapDistance},
}};

// Sets the problem's links from those columns. Throws Error, naming the buffers, if they are
// unknown, in different pools, or as Families does.
void read_links(Table& table);

// The reverse. A cell names one buffer, so of a buffer's links of one kind it has the first.
void add_link_columns(Table& table);

}  // namespace idealloc
