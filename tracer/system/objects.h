// The objects that the loader has mapped.
#pragma once

#include <link.h>

#include <unistd.h>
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

// Such a function, which is looked up once.
template <typename Function>
struct Next {
  const char* name;
  Function* function = nullptr;

  Function* get() {
    if (function == nullptr) function = reinterpret_cast<Function*>(next_symbol(name));
    return function;
  }
};

// The same for a wrapper of a system call. Looking for it is not safe everywhere that it is called,
// as when an allocator starts. So until a constructor has bound it, calls go straight to the
// system.
template <typename Result, typename... Arguments>
struct NextSystemCall {
  long number;
  Result (*function)(Arguments...) = nullptr;

  void bind(const char* name) {
    function = reinterpret_cast<decltype(function)>(next_symbol(name));
  }
  Result operator()(Arguments... arguments) const {
    return function != nullptr ? function(arguments...) : (Result)syscall(number, arguments...);
  }
};

// An absolute path; empty if there is no file, or the list cannot be read.
Text file_mapped_at(std::uintptr_t address);

}  // namespace idealloc::tracer
