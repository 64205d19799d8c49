// What a column means, by its name.
#pragma once

#include <optional>
#include <string_view>

namespace idealloc {

enum class Role {
  Id,
  Lower,
  Upper,
  Size,
  Alignment,
  Requested,
  Offset,
  StartAddress,
  Hint,
  Gaps,
  Pool,
  Alias,
  AliasOffset,
  InPlace,
  Overlap,
  OverlapDistance,
  OperatorOrder,
  Other
};

struct Spelling {
  Role role = Role::Other;
  // It is none of the role's own names, and so gives way to those.
  bool is_second_choice = false;
  // Of an end: the buffer is still live at that time.
  bool is_inclusive = false;
};

// Ignores letter case and padding; for a second choice, also spaces and punctuation.
Spelling spelling_of(std::string_view column_name);
inline Role role_of(std::string_view column_name) { return spelling_of(column_name).role; }

// The name that the manual gives it.
const char* name_of(Role role);

// What a name that is none of ours may have been meant to say.
std::optional<Role> role_resembling(std::string_view column_name);

}  // namespace idealloc
