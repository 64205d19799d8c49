// What a binary's code and unwind tables tell of a return address, with no symbol for it.
#pragma once

#include <elfutils/libdwfl.h>

#include "analyzer/heap/symbol_table.h"

namespace idealloc {

// The symbol that the call before this address names, if it names one. The frame above may be
// another function's, to which that one has jumped.
const char* called_symbol(Dwfl_Module* module, const SymbolTable& symbols,
                          Dwarf_Addr return_address);

// Whether it is where signal handlers return to.
bool is_signal_frame(Dwfl_Module* module, Dwarf_Addr return_address);

}  // namespace idealloc
