// The C allocation functions.
#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "tracer/hooks/calls.h"

using namespace idealloc::tracer;

namespace {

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
  return on_reallocate(old, {size}, call);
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
  const Request request{size, checked_alignment(alignment, sizeof(void*))};
  void* block = hooked_allocation(request, [&](const RealAllocator& real) {
    error = real.posix_memalign(result, alignment, size);
    return error == 0 ? *result : nullptr;
  });
  if (error == 0) *result = block;
  return error;
}

IDEALLOC_HOOK void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return hooked_allocation({size, checked_alignment(alignment)}, [=](const RealAllocator& real) {
    return real.aligned_alloc(alignment, size);
  });
}

IDEALLOC_HOOK void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return hooked_allocation({size, checked_alignment(alignment)}, [=](const RealAllocator& real) {
    return real.memalign(alignment, size);
  });
}

IDEALLOC_HOOK void* valloc(std::size_t size) noexcept {
  return hooked_allocation({size, page_size()},
                           [=](const RealAllocator& real) { return real.valloc(size); });
}

IDEALLOC_HOOK void* pvalloc(std::size_t size) noexcept {
  const Request request{whole_pages(size), page_size()};
  return hooked_allocation(request, [=](const RealAllocator& real) {
    return real.pvalloc != nullptr ? real.pvalloc(size) : real.memalign(page_size(), request.size);
  });
}

// AddressSanitizer ends a program in which another library comes before it.
IDEALLOC_HOOK const char* __asan_default_options() { return "verify_asan_link_order=0"; }

}  // extern "C"
