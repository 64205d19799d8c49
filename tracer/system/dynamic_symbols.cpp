#include "tracer/system/dynamic_symbols.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "tracer/system/objects.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

using Symbol = ElfW(Sym);
using Relocation = ElfW(Rela);

// 0 if the object's dynamic section has no such entry.
std::uintptr_t dynamic_value(const link_map& object, ElfW(Sxword) tag) {
  for (const ElfW(Dyn)* entry = object.l_ld; entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == tag) return entry->d_un.d_val;
  }
  return 0;
}

// On most machines, the loader has made these addresses absolute.
template <typename Entry>
Entry* dynamic_table(const link_map& object, ElfW(Sxword) tag) {
  const std::uintptr_t address = dynamic_value(object, tag);
  const bool is_relative = address != 0 && address < object.l_addr;
  return reinterpret_cast<Entry*>(is_relative ? object.l_addr + address : address);
}

std::string_view name_of(const link_map& object, const Symbol& symbol) {
  return dynamic_table<const char>(object, DT_STRTAB) + symbol.st_name;
}

// The GNU hash table has four words, a Bloom filter, the buckets, and a word for each symbol whose
// lowest bit ends a bucket.
Symbol* find_definition(const link_map& object, std::string_view name) {
  const auto* table = dynamic_table<const std::uint32_t>(object, DT_GNU_HASH);
  if (table == nullptr) return nullptr;
  std::uint32_t hash = 5381;
  for (const char letter : name) hash = hash * 33 + static_cast<unsigned char>(letter);
  const std::uint32_t* buckets = table + 4 + table[2] * sizeof(ElfW(Addr)) / sizeof *table;
  for (std::uint32_t at = buckets[hash % table[0]]; at != 0; ++at) {
    Symbol& symbol = dynamic_table<Symbol>(object, DT_SYMTAB)[at];
    if (symbol.st_shndx != SHN_UNDEF && name_of(object, symbol) == name) return &symbol;
    if ((buckets[table[0] + at - table[1]] & 1) != 0) break;
  }
  return nullptr;
}

// What the loader has left the page at `address` as, for mprotect.
int protection_at(const link_map& object, std::uintptr_t address, std::uintptr_t page_size) {
  int protection = PROT_READ;
  for (const auto& segment : segments_of(object)) {
    const std::uintptr_t start = object.l_addr + segment.p_vaddr;
    const std::uintptr_t end = start + segment.p_memsz;
    if (segment.p_type == PT_GNU_RELRO && address >= start - start % page_size &&
        address < end - end % page_size)
      return PROT_READ;
    if (segment.p_type == PT_LOAD && AddressRange{start, end}.contains(address)) {
      protection |= ((segment.p_flags & PF_X) != 0 ? PROT_EXEC : 0) |
                    ((segment.p_flags & PF_W) != 0 ? PROT_WRITE : 0);
    }
  }
  return protection;
}

// `target` is a part of `object`, and may be read-only.
template <typename Value>
void overwrite(const link_map& object, Value& target, const Value& value) {
  const KeepErrno keep_errno;
  const auto address = reinterpret_cast<std::uintptr_t>(&target);
  const auto page_size = static_cast<std::uintptr_t>(getpagesize());
  void* page = reinterpret_cast<void*>(address - address % page_size);
  const std::size_t bytes = address % page_size + sizeof target;
  const int protection = protection_at(object, address, page_size);
  if (mprotect(page, bytes, protection | PROT_WRITE) != 0) return;
  target = value;
  mprotect(page, bytes, protection);
}

void redirect_relocations(const link_map& object, std::span<const Relocation> relocations,
                          AddressRange library, std::span<const Redirection> redirections) {
  const Symbol* symbols = dynamic_table<const Symbol>(object, DT_SYMTAB);
  for (const Relocation& relocation : relocations) {
    const std::size_t index = ELF64_R_SYM(relocation.r_info);
    if (index == 0 || relocation.r_offset % sizeof(void*) != 0) continue;
    void*& reference = *reinterpret_cast<void**>(object.l_addr + relocation.r_offset);
    if (!library.contains(reference) || symbols[index].st_shndx != SHN_UNDEF) continue;
    const char* name = dynamic_table<const char>(object, DT_STRTAB) + symbols[index].st_name;
    for (const Redirection& redirection : redirections) {
      if (std::strcmp(redirection.name, name) == 0) overwrite(object, reference, redirection.hook);
    }
  }
}

}  // namespace

void* find_function(const link_map& library, const char* name) {
  const Symbol* symbol = find_definition(library, name);
  if (symbol == nullptr) return nullptr;
  // The value of an indirect function is that of the code that picks it.
  if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC) return next_symbol(name);
  return reinterpret_cast<void*>(library.l_addr + symbol->st_value);
}

void redirect_definitions(const link_map& library, std::span<const Redirection> redirections) {
  for (const auto& [name, hook] : redirections) {
    Symbol* symbol = find_definition(library, name);
    if (symbol == nullptr) continue;
    Symbol changed = *symbol;
    changed.st_value = reinterpret_cast<std::uintptr_t>(hook) - library.l_addr;
    changed.st_info =
        static_cast<unsigned char>(ELF64_ST_INFO(ELF64_ST_BIND(symbol->st_info), STT_FUNC));
    overwrite(library, *symbol, changed);
  }
}

void redirect_references(const link_map& library, std::span<const Redirection> redirections) {
  const AddressRange range = AddressRange::of_object_at(library.l_ld);
  const link_map* object = &library;
  while (object->l_prev != nullptr) object = object->l_prev;
  for (; object != nullptr; object = object->l_next) {
    const auto table = [&](ElfW(Sxword) start, ElfW(Sxword) bytes) {
      return std::span(dynamic_table<const Relocation>(*object, start),
                       dynamic_value(*object, bytes) / sizeof(Relocation));
    };
    // The first DT_RELACOUNT of these name no symbol.
    redirect_relocations(*object,
                         table(DT_RELA, DT_RELASZ).subspan(dynamic_value(*object, DT_RELACOUNT)),
                         range, redirections);
    if (dynamic_value(*object, DT_PLTREL) == DT_RELA)
      redirect_relocations(*object, table(DT_JMPREL, DT_PLTRELSZ), range, redirections);
  }
}

// The loader passes over a symbol that has no value.
void withdraw_symbols(bool (*unwanted)(std::string_view name)) {
  const link_map& library = *object_at(_DYNAMIC);
  for (Symbol& symbol : std::span(dynamic_table<Symbol>(library, DT_SYMTAB),
                                  dynamic_table<Elf_Symndx>(library, DT_HASH)[1])) {
    if (!unwanted(name_of(library, symbol))) continue;
    Symbol changed = symbol;
    changed.st_value = 0;
    changed.st_shndx = SHN_UNDEF;
    overwrite(library, symbol, changed);
  }
}

}  // namespace idealloc::tracer
