#include "tracer/system/objects.h"

#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "tracer/system/system.h"

// The linker's name for the tracer's first byte.
extern "C" [[gnu::visibility("hidden")]] const char __ehdr_start[];

namespace idealloc::tracer {
namespace {

std::uintptr_t own_start() { return reinterpret_cast<std::uintptr_t>(__ehdr_start); }

// On most machines, the loader has made these addresses absolute.
template <typename Entry>
Entry* own_table(ElfW(Sxword) tag) {
  const ElfW(Dyn)* entry = _DYNAMIC;
  while (entry->d_tag != tag) ++entry;
  const std::uintptr_t address = entry->d_un.d_ptr;
  return reinterpret_cast<Entry*>(address < own_start() ? own_start() + address : address);
}

}  // namespace

int protection_at(std::uintptr_t library, std::uintptr_t address) {
  for (const auto& segment : library_segments(library)) {
    if (segment.p_type == PT_LOAD && address - library - segment.p_vaddr < segment.p_memsz) {
      return PROT_READ | ((segment.p_flags & PF_X) != 0 ? PROT_EXEC : 0) |
             ((segment.p_flags & PF_W) != 0 ? PROT_WRITE : 0);
    }
  }
  return PROT_READ;
}

AddressRange AddressRange::of_object_at(const void* address) {
  dl_find_object object{};
  if (_dl_find_object(const_cast<void*>(address), &object) != 0) return {};
  AddressRange range{reinterpret_cast<std::uintptr_t>(object.dlfo_map_start),
                     reinterpret_cast<std::uintptr_t>(object.dlfo_map_end)};
  if (!is_program(*object.dlfo_link_map)) return range;
  // Of a program with holes between its segments, the loader gives only one.
  for (const auto& segment : program_segments()) {
    if (segment.p_type != PT_LOAD) continue;
    const std::uintptr_t start = object.dlfo_link_map->l_addr + segment.p_vaddr;
    range = {std::min(range.start, start), std::max(range.end, start + segment.p_memsz)};
  }
  return range;
}

Segments program_segments() {
  return {reinterpret_cast<const ElfW(Phdr)*>(getauxval(AT_PHDR)), getauxval(AT_PHNUM)};
}

Segments library_segments(std::uintptr_t start) {
  const auto* header = reinterpret_cast<const ElfW(Ehdr)*>(start);
  if (std::memcmp(header->e_ident, ELFMAG, SELFMAG) != 0) return {};
  return {reinterpret_cast<const ElfW(Phdr)*>(start + header->e_phoff), header->e_phnum};
}

void* next_symbol(const char* name) {
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  void* symbol = dlsym(RTLD_NEXT, name);
  // A success clears the error, which the host must not see. dlerror would take the locale's lock,
  // which the malloc that we are in may have been called under.
  if (symbol == nullptr) static_cast<void>(dlsym(RTLD_NEXT, "malloc"));
  return symbol;
}

// The loader passes over a symbol that has no value. The pages are this process's own copy.
void withdraw_symbols(bool (*unwanted)(std::string_view name)) {
  const KeepErrno keep_errno;
  const std::span symbols(own_table<ElfW(Sym)>(DT_SYMTAB), own_table<Elf_Symndx>(DT_HASH)[1]);
  const char* names = own_table<char>(DT_STRTAB);
  const auto first = reinterpret_cast<std::uintptr_t>(symbols.data());
  const std::size_t lead = first % static_cast<std::size_t>(getpagesize());
  void* pages = reinterpret_cast<void*>(first - lead);
  const int protection = protection_at(own_start(), first);
  if (mprotect(pages, lead + symbols.size_bytes(), protection | PROT_WRITE) != 0) return;
  for (auto& symbol : symbols) {
    if (!unwanted(names + symbol.st_name)) continue;
    symbol.st_value = 0;
    symbol.st_shndx = SHN_UNDEF;
  }
  mprotect(pages, lead + symbols.size_bytes(), protection);
}

}  // namespace idealloc::tracer
