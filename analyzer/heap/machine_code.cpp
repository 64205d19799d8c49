#include "analyzer/heap/machine_code.h"

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <string_view>

namespace idealloc {
namespace {

// Stacks are taken on x86-64 only. Each of these is followed by a 32-bit distance.
constexpr std::string_view kCall = "\xe8";
constexpr std::string_view kCallThroughSlot = "\xff\x15";
constexpr std::string_view kJumpThroughSlot = "\xff\x25";
constexpr std::size_t kDistanceBytes = 4;

// From the address to the end of its section.
std::string_view code_at(Dwfl_Module* module, Dwarf_Addr address) {
  Dwarf_Addr bias = 0;
  const Elf_Data* data = elf_getdata(dwfl_module_address_section(module, &address, &bias), nullptr);
  if (data == nullptr || data->d_buf == nullptr || address >= data->d_size) return {};
  return {static_cast<const char*>(data->d_buf) + address, data->d_size - address};
}

// The address that the instruction at `start` refers to, if it has this opcode.
std::optional<Dwarf_Addr> operand_of(Dwfl_Module* module, Dwarf_Addr start,
                                     std::string_view opcode) {
  const std::string_view code = code_at(module, start);
  if (!code.starts_with(opcode) || code.size() < opcode.size() + kDistanceBytes) return {};
  std::int32_t distance = 0;
  std::memcpy(&distance, &code[opcode.size()], sizeof distance);
  return start + opcode.size() + kDistanceBytes + distance;
}

// The symbol whose address the loader puts in this slot.
const char* symbol_in_slot(Dwfl_Module* module, Dwarf_Addr slot) {
  Dwarf_Addr bias = 0;
  Elf* elf = dwfl_module_getelf(module, &bias);
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf, section)) != nullptr;) {
    GElf_Shdr header{};
    if (gelf_getshdr(section, &header) == nullptr || header.sh_type != SHT_RELA) continue;
    Elf_Data* entries = elf_getdata(section, nullptr);
    GElf_Rela entry{};
    for (int at = 0; gelf_getrela(entries, at, &entry) != nullptr; ++at) {
      if (entry.r_offset + bias != slot) continue;
      Elf_Scn* symbols = elf_getscn(elf, header.sh_link);
      GElf_Sym symbol{};
      const auto number = static_cast<int>(GELF_R_SYM(entry.r_info));
      if (number == 0 || gelf_getshdr(symbols, &header) == nullptr ||
          gelf_getsym(elf_getdata(symbols, nullptr), number, &symbol) == nullptr)
        return nullptr;
      return elf_strptr(elf, header.sh_link, symbol.st_name);
    }
  }
  return nullptr;
}

}  // namespace

const char* called_symbol(Dwfl_Module* module, const SymbolTable& symbols,
                          Dwarf_Addr return_address) {
  const auto called = [&](std::string_view opcode) {
    return operand_of(module, return_address - kDistanceBytes - opcode.size(), opcode);
  };
  if (const auto slot = called(kCallThroughSlot)) return symbol_in_slot(module, *slot);
  std::optional<Dwarf_Addr> target = called(kCall);
  if (!target) return nullptr;
  if (const char* name = symbols.starting_at(*target)) return name;
  // A stub of the procedure linkage table may start with endbr64 and a bnd prefix.
  for (const std::string_view prefix : {"\xf3\x0f\x1e\xfa", "\xf2"}) {
    if (code_at(module, *target).starts_with(prefix)) *target += prefix.size();
  }
  const auto slot = operand_of(module, *target, kJumpThroughSlot);
  return slot ? symbol_in_slot(module, *slot) : nullptr;
}

bool is_signal_frame(Dwfl_Module* module, Dwarf_Addr return_address) {
  Dwarf_Addr bias = 0;
  Dwarf_CFI* tables = dwfl_module_eh_cfi(module, &bias);
  Dwarf_Frame* frame = nullptr;
  if (dwarf_cfi_addrframe(tables, return_address - 1 - bias, &frame) != 0) return false;
  bool is_signal = false;
  dwarf_frame_info(frame, nullptr, nullptr, &is_signal);
  std::free(frame);
  return is_signal;
}

}  // namespace idealloc
