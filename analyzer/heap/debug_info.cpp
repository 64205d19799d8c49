#include "analyzer/heap/debug_info.h"

#include <dwarf.h>

#include <algorithm>
#include <cstdint>

namespace idealloc {
namespace {

template <typename Visit>
void for_each_child(Dwarf_Die parent, Visit visit) {
  Dwarf_Die child;
  for (int end = dwarf_child(&parent, &child); end == 0; end = dwarf_siblingof(&child, &child))
    visit(child);
}

const char* name_of(Dwarf_Die& function) {
  Dwarf_Attribute attribute;
  for (const unsigned kind : {DW_AT_linkage_name, DW_AT_MIPS_linkage_name, DW_AT_name}) {
    if (const char* name = dwarf_formstring(dwarf_attr_integrate(&function, kind, &attribute)))
      return name;
  }
  return "(inlined)";
}

Dwarf_Word number_of(Dwarf_Die& die, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word value = 0;
  dwarf_formudata(dwarf_attr(&die, name, &attribute), &value);
  return value;
}

// Outermost first. A lexical block need not say which addresses it covers.
bool find_inlined_calls(Dwarf_Die scope, Dwarf_Addr address, std::vector<Dwarf_Die>& calls) {
  bool found = false;
  for_each_child(scope, [&](Dwarf_Die child) {
    if (found) return;
    if (dwarf_tag(&child) == DW_TAG_lexical_block) {
      found = find_inlined_calls(child, address, calls);
    } else if (dwarf_tag(&child) == DW_TAG_inlined_subroutine && dwarf_haspc(&child, address) > 0) {
      calls.push_back(child);
      find_inlined_calls(child, address, calls);
      found = true;
    }
  });
  return found;
}

}  // namespace

void DebugInfo::Ranges::add(Dwarf_Die die) {
  Dwarf_Addr base = 0;
  Dwarf_Addr start = 0;
  Dwarf_Addr end = 0;
  for (ptrdiff_t next = 0; (next = dwarf_ranges(&die, next, &base, &start, &end)) > 0;) {
    // The linker puts the code that it has discarded at 0 or 1.
    if (start > 1 && start < end) by_end_.try_emplace(end, start, die);
  }
}

Dwarf_Die* DebugInfo::Ranges::find(Dwarf_Addr address) {
  const auto found = by_end_.upper_bound(address);
  return found != by_end_.end() && found->second.first <= address ? &found->second.second : nullptr;
}

DebugInfo::DebugInfo(Dwarf* dwarf) {
  Dwarf_CU* unit = nullptr;
  Dwarf_Die die;
  while (dwarf != nullptr &&
         dwarf_get_units(dwarf, unit, &unit, nullptr, nullptr, &die, nullptr) == 0)
    units_.add(die);
}

// A lambda's code lies in a class within another function.
void DebugInfo::add_functions(Dwarf_Die parent, Ranges& functions) {
  for_each_child(parent, [&](Dwarf_Die child) {
    if (dwarf_tag(&child) == DW_TAG_subprogram) functions.add(child);
    add_functions(child, functions);
  });
}

DebugInfo::Ranges& DebugInfo::functions_of(Dwarf_Die& unit) {
  const auto [entry, is_new] = functions_.try_emplace(unit.cu);
  if (!is_new) return entry->second;
  std::uint8_t type = 0;
  Dwarf_Die split{};
  dwarf_cu_info(unit.cu, nullptr, &type, nullptr, &split, nullptr, nullptr, nullptr);
  if (type == DW_UT_skeleton && split.cu == nullptr) {
    has_missed_split_unit_ = true;
  } else {
    add_functions(type == DW_UT_skeleton ? split : unit, entry->second);
  }
  return entry->second;
}

std::vector<SourceLine> DebugInfo::lines_at(Dwarf_Addr address) {
  Dwarf_Die* unit = units_.find(address);
  // Without the function's inlined calls, the line could be any other function's.
  Dwarf_Die* function = unit != nullptr ? functions_of(*unit).find(address) : nullptr;
  Dwarf_Line* row = function != nullptr ? dwarf_getsrc_die(unit, address) : nullptr;
  Dwarf_Files* files = nullptr;
  if (row == nullptr || dwarf_getsrcfiles(unit, &files, nullptr) != 0) return {};

  std::vector<Dwarf_Die> calls;
  find_inlined_calls(*function, address, calls);
  std::ranges::reverse(calls);
  std::vector<SourceLine> lines{{nullptr, dwarf_linesrc(row, nullptr, nullptr), 0}};
  dwarf_lineno(row, &lines[0].line);
  for (Dwarf_Die& call : calls) {
    lines.back().inlined_function = name_of(call);
    lines.push_back({nullptr,
                     dwarf_filesrc(files, number_of(call, DW_AT_call_file), nullptr, nullptr),
                     static_cast<int>(number_of(call, DW_AT_call_line))});
  }
  return lines;
}

}  // namespace idealloc
