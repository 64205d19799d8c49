// The objects that the loader has mapped.
#pragma once

#include <link.h>

#include <cstdint>
#include <span>
#include <string_view>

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
Segments program_segments();
// Of the library whose first byte is at `start`.
Segments library_segments(std::uintptr_t start);

// What the library that starts at `library` asks for at this address of its own, as for mprotect.
int protection_at(std::uintptr_t library, std::uintptr_t address);

// The definition that `name` would have without the tracer, or null.
void* next_symbol(const char* name);

// Takes those of the tracer's own symbols that `unwanted` picks out of the loader's sight.
void withdraw_symbols(bool (*unwanted)(std::string_view name));

}  // namespace idealloc::tracer
