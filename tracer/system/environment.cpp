#include "tracer/system/environment.h"

#include <unistd.h>

#include "tracer/system/text.h"

// The loader's pointer to argc, which argv and the first environment follow.
extern "C" void* __libc_stack_end;

namespace idealloc::tracer {

const char* const* arguments() { return static_cast<const char* const*>(__libc_stack_end) + 1; }

const char* const* first_environment() {
  return arguments() + *static_cast<long*>(__libc_stack_end) + 1;
}

// Not getenv: bash replaces that, and environ is null until libc's constructor has run.
std::string_view variable(std::string_view name_and_equals) {
  const char* const* entry = environ;
  if (entry == nullptr) entry = first_environment();
  for (; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (text.starts_with(name_and_equals)) return from(text, name_and_equals.size());
  }
  return "";
}

}  // namespace idealloc::tracer
