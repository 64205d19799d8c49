// The C allocation functions.
#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "tracer/hooks/calls.h"

using namespace idealloc::tracer;

namespace {

// No allocator grants SIZE_MAX bytes, so an overflow fails as it should.
std::size_t product(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

std::size_t page_size() { return static_cast<std::size_t>(getpagesize()); }

[[gnu::always_inline]] inline void* reallocate(void* old, std::size_t size) {
  if (old == nullptr || in_arena(old)) {
    void* block = hooked_allocation(
        {size}, [=](const RealAllocator& real) { return real.realloc(nullptr, size); });
    if (old != nullptr && block != nullptr) {
      std::memcpy(block, old, std::min(size, arena_block_size(old)));
    }
    return block;
  }
  const auto call = [=](const RealAllocator& real) { return real.realloc(old, size); };
  if (real_allocator().is_sanitizer) return call(real_allocator());
  return on_reallocate(old, size, call);
}

}  // namespace

extern "C" {

IDEALLOC_HOOK void* malloc(std::size_t size) noexcept {
  return hooked_allocation({size}, [=](const RealAllocator& real) { return real.malloc(size); });
}

IDEALLOC_HOOK void* calloc(std::size_t count, std::size_t size) noexcept {
  return hooked_allocation({.size = product(count, size), .is_zeroed = true},
                           [=](const RealAllocator& real) { return real.calloc(count, size); });
}

IDEALLOC_HOOK void* realloc(void* old, std::size_t size) noexcept { return reallocate(old, size); }

IDEALLOC_HOOK void* reallocarray(void* old, std::size_t count, std::size_t size) noexcept {
  return reallocate(old, product(count, size));
}

IDEALLOC_HOOK void free(void* block) noexcept {
  on_any_free(block, __builtin_return_address(0));
  hooked_free(block, [=](const RealAllocator& real) { real.free(block); });
}

IDEALLOC_HOOK int posix_memalign(void** result, std::size_t alignment, std::size_t size) noexcept {
  int error = 0;
  constexpr std::size_t kInvalid = 3;
  const Request request{size, alignment < sizeof(void*) ? kInvalid : alignment};
  void* block = hooked_allocation(request, [&](const RealAllocator& real) {
    error = real.posix_memalign(result, alignment, size);
    return error == 0 ? *result : nullptr;
  });
  if (error == 0) *result = block;
  return error;
}

IDEALLOC_HOOK void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return hooked_allocation({size, alignment}, [=](const RealAllocator& real) {
    return real.aligned_alloc(alignment, size);
  });
}

IDEALLOC_HOOK void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return hooked_allocation(
      {size, alignment}, [=](const RealAllocator& real) { return real.memalign(alignment, size); });
}

IDEALLOC_HOOK void* valloc(std::size_t size) noexcept {
  return hooked_allocation({size, page_size()},
                           [=](const RealAllocator& real) { return real.valloc(size); });
}

// The program may use all of the last page, so that counts as requested.
IDEALLOC_HOOK void* pvalloc(std::size_t size) noexcept {
  const std::size_t page = page_size();
  const std::size_t whole_pages = product(size / page + (size % page != 0 ? 1 : 0), page);
  return hooked_allocation({whole_pages, page}, [=](const RealAllocator& real) {
    return real.pvalloc != nullptr ? real.pvalloc(size) : real.memalign(page, whole_pages);
  });
}

// AddressSanitizer ends a program in which another library comes before it.
IDEALLOC_HOOK const char* __asan_default_options() { return "verify_asan_link_order=0"; }

}  // extern "C"
