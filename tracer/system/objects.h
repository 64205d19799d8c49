// The objects that the loader has mapped.
#pragma once

#include <link.h>

#include <cstdint>
#include <span>

#include "tracer/system/text.h"

namespace idealloc::tracer {

struct AddressRange {
  std::uintptr_t start = 0;
  std::uintptr_t end = 0;

  // The whole range of the loaded object that holds `address`; empty if none does.
  static AddressRange of_object_at(const void* address);
  bool contains(std::uintptr_t address) const { return address - start < end - start; }
  bool contains(const void* address) const {
    return contains(reinterpret_cast<std::uintptr_t>(address));
  }
};

using Segments = std::span<const ElfW(Phdr)>;

inline bool is_program(const link_map& object) { return object.l_name[0] == '\0'; }
// The loaded object that holds `address`, or null.
const link_map* object_at(const void* address);
Segments segments_of(const link_map& object);

// The definition that `name` would have without the tracer, or null.
void* next_symbol(const char* name);

// An absolute path; empty if there is no file, or the list cannot be read.
Text file_mapped_at(std::uintptr_t address);

}  // namespace idealloc::tracer
