// The columns by which one buffer names another.
#pragma once

#include <array>

#include "adapter/table/table.h"

namespace idealloc {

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
