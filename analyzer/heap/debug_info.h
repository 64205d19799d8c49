// Source lines and inlined calls, from DWARF.
//
// libdw's own look-ups need an address table, which clang leaves out, and follow neither split
// units nor link-time optimisation's references between units.
#pragma once

#include <elfutils/libdw.h>

#include <map>
#include <vector>

namespace idealloc {

struct SourceLine {
  const char* inlined_function;  // Perhaps mangled. Null for the function that holds the code.
  const char* file;
  int line;
};

class DebugInfo {
 public:
  // `dwarf` may be null, and must outlive this.
  explicit DebugInfo(Dwarf* dwarf);

  // Innermost first, so the last is not inlined. Empty if the address has no line that is sure.
  std::vector<SourceLine> lines_at(Dwarf_Addr address);

  bool has_missed_split_unit() const { return has_missed_split_unit_; }

 private:
  class Ranges {
   public:
    void add(Dwarf_Die die);
    Dwarf_Die* find(Dwarf_Addr address);

   private:
    std::map<Dwarf_Addr, std::pair<Dwarf_Addr, Dwarf_Die>> by_end_;
  };

  static void add_functions(Dwarf_Die parent, Ranges& functions);
  Ranges& functions_of(Dwarf_Die& unit);

  Ranges units_;
  std::map<Dwarf_CU*, Ranges> functions_;
  bool has_missed_split_unit_ = false;
};

}  // namespace idealloc
