#include "analyzer/heap/symbol_table.h"

#include <algorithm>
#include <tuple>

namespace idealloc {

SymbolTable::SymbolTable(Dwfl_Module* module) {
  for (int at = 1, count = dwfl_module_getsymtab(module); at < count; ++at) {
    GElf_Sym symbol;
    GElf_Addr start = 0;
    const char* name =
        dwfl_module_getsym_info(module, at, &symbol, &start, nullptr, nullptr, nullptr);
    if (name == nullptr || name[0] == '\0' || symbol.st_shndx == SHN_UNDEF || symbol.st_size == 0 ||
        GELF_ST_TYPE(symbol.st_info) == STT_TLS)
      continue;
    const int binding = GELF_ST_BIND(symbol.st_info);
    symbols_.push_back({start, start + symbol.st_size,
                        binding == STB_GLOBAL ? 0
                        : binding == STB_WEAK ? 1
                                              : 2,
                        name});
  }
  std::ranges::stable_sort(symbols_, {},
                           [](const Symbol& one) { return std::tuple(one.start, one.rank); });
  const auto are_aliases = [](const Symbol& a, const Symbol& b) { return a.start == b.start; };
  symbols_.erase(std::unique(symbols_.begin(), symbols_.end(), are_aliases), symbols_.end());
}

const char* SymbolTable::containing(Dwarf_Addr address) const {
  const auto next = std::ranges::upper_bound(symbols_, address, {}, &Symbol::start);
  return next != symbols_.begin() && address < std::prev(next)->end ? std::prev(next)->name
                                                                    : nullptr;
}

const char* SymbolTable::starting_at(Dwarf_Addr address) const {
  const auto found = std::ranges::lower_bound(symbols_, address, {}, &Symbol::start);
  return found != symbols_.end() && found->start == address ? found->name : nullptr;
}

}  // namespace idealloc
