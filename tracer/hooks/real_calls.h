// What the host asks for, and how that is passed on.
#pragma once

#include <cstddef>

#include "tracer/system/real_allocator.h"
#include "tracer/system/system.h"

#define IDEALLOC_HOOK [[gnu::visibility("default")]]

namespace idealloc::tracer {

inline constexpr std::size_t kUnaligned = 0;

struct Request {
  std::size_t size;
  std::size_t alignment = kUnaligned;
  bool is_zeroed = false;
  bool is_retried = false;  // If it fails, it comes again through another hook.
};

// An allocator may call its own public functions. Those calls are not the host's.
template <typename Call>
[[gnu::always_inline]] inline auto call_allocator(Call call) {
  const RealAllocator& real = real_allocator();
  const CallingAs allocator(Caller::Allocator);
  return call(real);
}

}  // namespace idealloc::tracer
