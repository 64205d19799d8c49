// What the host asks for, and how that is passed on.
#pragma once

#include <unistd.h>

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
  bool is_servable = true;  // A block from a plan's arena will do.
};

// No allocator grants SIZE_MAX bytes, so an overflow fails as it should.
inline std::size_t product(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

// Allocators differ on an alignment below `least`: some refuse it. It becomes one that is no power
// of two, which is left to them.
inline std::size_t checked_alignment(std::size_t alignment, std::size_t least = 1) {
  return alignment < least ? 3 : alignment;
}

inline std::size_t page_size() { return static_cast<std::size_t>(getpagesize()); }

// What pvalloc is asked for. The program may use all of the last page, so that counts as requested.
inline std::size_t whole_pages(std::size_t size) {
  return product(size / page_size() + (size % page_size() != 0 ? 1 : 0), page_size());
}

// An allocator may call its own public functions. Those calls are not the host's.
template <typename Call>
[[gnu::always_inline]] inline auto call_allocator(Call call) {
  const RealAllocator& real = real_allocator();
  const CallingAs allocator(Caller::Allocator);
  return call(real);
}

}  // namespace idealloc::tracer
