#include "tracer/system/objects.h"

#include <dlfcn.h>
#include <sys/auxv.h>

#include <algorithm>
#include <cstring>

#include "tracer/system/system.h"

namespace idealloc::tracer {

const link_map* object_at(const void* address) {
  dl_find_object object{};
  return _dl_find_object(const_cast<void*>(address), &object) == 0 ? object.dlfo_link_map : nullptr;
}

AddressRange AddressRange::of_object_at(const void* address) {
  dl_find_object object{};
  if (_dl_find_object(const_cast<void*>(address), &object) != 0) return {};
  AddressRange range{reinterpret_cast<std::uintptr_t>(object.dlfo_map_start),
                     reinterpret_cast<std::uintptr_t>(object.dlfo_map_end)};
  if (!is_program(*object.dlfo_link_map)) return range;
  // Of a program with holes between its segments, the loader gives only one.
  for (const auto& segment : segments_of(*object.dlfo_link_map)) {
    if (segment.p_type != PT_LOAD) continue;
    const std::uintptr_t start = object.dlfo_link_map->l_addr + segment.p_vaddr;
    range = {std::min(range.start, start), std::max(range.end, start + segment.p_memsz)};
  }
  return range;
}

Segments segments_of(const link_map& object) {
  if (is_program(object))
    return {reinterpret_cast<const ElfW(Phdr)*>(getauxval(AT_PHDR)), getauxval(AT_PHNUM)};
  const std::uintptr_t start = AddressRange::of_object_at(object.l_ld).start;
  const auto* header = reinterpret_cast<const ElfW(Ehdr)*>(start);
  if (header == nullptr || std::memcmp(header->e_ident, ELFMAG, SELFMAG) != 0) return {};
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

}  // namespace idealloc::tracer
