// A binary's symbols by address. libdw goes through all of them for each address, which takes
// minutes for a large program.
#pragma once

#include <elfutils/libdwfl.h>

#include <vector>

namespace idealloc {

// The module must outlive it.
class SymbolTable {
 public:
  SymbolTable() = default;
  explicit SymbolTable(Dwfl_Module* module);

  // These give null if there is none. Of several names for one function, the most public wins.
  const char* containing(Dwarf_Addr address) const;
  const char* starting_at(Dwarf_Addr address) const;

 private:
  struct Symbol {
    Dwarf_Addr start;
    Dwarf_Addr end;
    int rank;  // Global, weak, then local.
    const char* name;
  };

  std::vector<Symbol> symbols_;  // One for each start.
};

}  // namespace idealloc
