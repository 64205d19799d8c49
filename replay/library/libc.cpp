#include "replay/library/libc.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tracer/hooks/real_calls.h"

namespace idealloc::replay {
namespace {

using namespace tracer;

using Trim = int (*)(std::size_t);
constinit Trim real_trim = nullptr;

// On most machines, the loader has made these addresses absolute.
template <typename Entry>
Entry* table_of(const link_map& object, ElfW(Sxword) tag) {
  for (const ElfW(Dyn)* entry = object.l_ld; entry->d_tag != DT_NULL; ++entry) {
    const std::uintptr_t address = entry->d_un.d_ptr;
    if (entry->d_tag == tag)
      return reinterpret_cast<Entry*>(address < object.l_addr ? object.l_addr + address : address);
  }
  return nullptr;
}

// The GNU hash table has four words, a Bloom filter, the buckets, and a word for each symbol whose
// lowest bit ends a bucket.
ElfW(Sym) * find_symbol(const link_map& object, std::string_view name) {
  const auto* table = table_of<const std::uint32_t>(object, DT_GNU_HASH);
  if (table == nullptr) return nullptr;
  std::uint32_t hash = 5381;
  for (const char letter : name) hash = hash * 33 + static_cast<unsigned char>(letter);
  const std::uint32_t* buckets = table + 4 + table[2] * sizeof(ElfW(Addr)) / sizeof *table;
  for (std::uint32_t at = buckets[hash % table[0]]; at != 0; ++at) {
    ElfW(Sym)& symbol = table_of<ElfW(Sym)>(object, DT_SYMTAB)[at];
    if (table_of<const char>(object, DT_STRTAB) + symbol.st_name == name) return &symbol;
    if ((buckets[table[0] + at - table[1]] & 1) != 0) break;
  }
  return nullptr;
}

// The page is this process's own copy.
void redirect(const link_map& object, const char* name, std::uintptr_t hook) {
  ElfW(Sym)* symbol = find_symbol(object, name);
  if (symbol == nullptr) return;
  const auto address = reinterpret_cast<std::uintptr_t>(&symbol->st_value);
  void* page = reinterpret_cast<void*>(address - address % getpagesize());
  const int protection = protection_at(object.l_addr, address);
  if (mprotect(page, 1, protection | PROT_WRITE) != 0) return;
  symbol->st_value = hook - object.l_addr;
  mprotect(page, 1, protection);
}

}  // namespace

// Only if nothing stands between the hooks and glibc. Another library there would look for glibc's
// functions, and find the hooks.
void redirect_libc() {
  real_trim = reinterpret_cast<Trim>(next_symbol("malloc_trim"));
  dl_find_object own{};
  dl_find_object libc{};
  if (_dl_find_object(&real_trim, &own) != 0 ||
      _dl_find_object(reinterpret_cast<void*>(real_allocator().free), &libc) != 0 ||
      !std::string_view(libc.dlfo_link_map->l_name).ends_with("/libc.so.6"))
    return;
  for (const char* name : {"free", "realloc", "malloc_usable_size"}) {
    const ElfW(Sym)* hook = find_symbol(*own.dlfo_link_map, name);
    if (hook != nullptr && real_allocator().code.contains(next_symbol(name)))
      redirect(*libc.dlfo_link_map, name, own.dlfo_link_map->l_addr + hook->st_value);
  }
}

void show_freed_block(std::size_t size) {
  const KeepErrno keep_errno;
  call_allocator([=](const RealAllocator& real) { real.free(real.malloc(size)); });
}

int trim_real_heap(std::size_t pad) {
  const KeepErrno keep_errno;
  return real_trim != nullptr ? call_allocator([=](const RealAllocator&) { return real_trim(pad); })
                              : 0;
}

}  // namespace idealloc::replay
