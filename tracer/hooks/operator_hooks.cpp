// C++'s new and delete. Those of jemalloc, mimalloc and tcmalloc do not call malloc and free, and
// are hooked here. So are libstdc++'s, where that only saves a detour.
#include <algorithm>
#include <cstdlib>
#include <new>

#include "tracer/hooks/calls.h"

namespace idealloc::tracer {
namespace {

using std::align_val_t;
using std::size_t;
using Nothrow = const std::nothrow_t&;

struct Operator {
  consteval Operator(const char* name) {
    while (kOperators[index] != name) ++index;
  }
  size_t index = 0;
};

void* next_operator(Operator which) { return real_allocator().operators[which.index]; }

bool is_like_malloc(Operator which) { return real_allocator().is_like_malloc[which.index]; }

template <typename... Extra>
[[gnu::always_inline]] inline void* new_block(Operator which, size_t alignment, size_t size,
                                              Extra... extra) {
  using Function = void* (*)(size_t, Extra...);
  void* next = next_operator(which);
  if (!is_like_malloc(which)) return reinterpret_cast<Function>(next)(size, extra...);

  // The real operator may throw, and no guard of ours would be undone. So it is only the last
  // resort; these allocators treat malloc's blocks and new's alike.
  const auto call = [=](const RealAllocator& real) {
    const size_t bytes = std::max<size_t>(size, 1);
    return alignment == kUnaligned ? real.malloc(bytes) : real.memalign(alignment, bytes);
  };
  const Request request{size, alignment, false, real_allocator().operators_call_hooks};
  void* block = hooked_allocation(request, call);
  if (block != nullptr) [[likely]]
    return block;

  if (next == nullptr) {  // Our own operator could not be withdrawn.
    if ((std::is_same_v<Extra, Nothrow> || ...)) return nullptr;
    std::abort();
  }
  block = reinterpret_cast<Function>(next)(size, extra...);
  if (block != nullptr) on_new_handler(block, request);
  return block;
}

template <typename... Extra>
[[gnu::always_inline]] inline void delete_block(Operator which, void* block, Extra... extra) {
  void* next = next_operator(which);
  if (!is_like_malloc(which))
    return reinterpret_cast<void (*)(void*, Extra...)>(next)(block, extra...);
  hooked_free(block, [=](const RealAllocator& real) { real.free(block); });
}

size_t bytes(align_val_t alignment) { return static_cast<size_t>(alignment); }

}  // namespace

}  // namespace idealloc::tracer

using namespace idealloc::tracer;

// clang-format off
IDEALLOC_HOOK void* operator new(size_t n) { return new_block("_Znwm", kUnaligned, n); }
IDEALLOC_HOOK void* operator new[](size_t n) { return new_block("_Znam", kUnaligned, n); }
IDEALLOC_HOOK void* operator new(size_t n, Nothrow t) noexcept { return new_block<Nothrow>("_ZnwmRKSt9nothrow_t", kUnaligned, n, t); }
IDEALLOC_HOOK void* operator new[](size_t n, Nothrow t) noexcept { return new_block<Nothrow>("_ZnamRKSt9nothrow_t", kUnaligned, n, t); }
IDEALLOC_HOOK void* operator new(size_t n, align_val_t a) { return new_block("_ZnwmSt11align_val_t", bytes(a), n, a); }
IDEALLOC_HOOK void* operator new[](size_t n, align_val_t a) { return new_block("_ZnamSt11align_val_t", bytes(a), n, a); }
IDEALLOC_HOOK void* operator new(size_t n, align_val_t a, Nothrow t) noexcept { return new_block<align_val_t, Nothrow>("_ZnwmSt11align_val_tRKSt9nothrow_t", bytes(a), n, a, t); }
IDEALLOC_HOOK void* operator new[](size_t n, align_val_t a, Nothrow t) noexcept { return new_block<align_val_t, Nothrow>("_ZnamSt11align_val_tRKSt9nothrow_t", bytes(a), n, a, t); }

IDEALLOC_HOOK void operator delete(void* p) noexcept { delete_block("_ZdlPv", p); }
IDEALLOC_HOOK void operator delete[](void* p) noexcept { delete_block("_ZdaPv", p); }
IDEALLOC_HOOK void operator delete(void* p, size_t n) noexcept { delete_block("_ZdlPvm", p, n); }
IDEALLOC_HOOK void operator delete[](void* p, size_t n) noexcept { delete_block("_ZdaPvm", p, n); }
IDEALLOC_HOOK void operator delete(void* p, Nothrow t) noexcept { delete_block<Nothrow>("_ZdlPvRKSt9nothrow_t", p, t); }
IDEALLOC_HOOK void operator delete[](void* p, Nothrow t) noexcept { delete_block<Nothrow>("_ZdaPvRKSt9nothrow_t", p, t); }
IDEALLOC_HOOK void operator delete(void* p, align_val_t a) noexcept { delete_block("_ZdlPvSt11align_val_t", p, a); }
IDEALLOC_HOOK void operator delete[](void* p, align_val_t a) noexcept { delete_block("_ZdaPvSt11align_val_t", p, a); }
IDEALLOC_HOOK void operator delete(void* p, size_t n, align_val_t a) noexcept { delete_block("_ZdlPvmSt11align_val_t", p, n, a); }
IDEALLOC_HOOK void operator delete[](void* p, size_t n, align_val_t a) noexcept { delete_block("_ZdaPvmSt11align_val_t", p, n, a); }
IDEALLOC_HOOK void operator delete(void* p, align_val_t a, Nothrow t) noexcept { delete_block<align_val_t, Nothrow>("_ZdlPvSt11align_val_tRKSt9nothrow_t", p, a, t); }
IDEALLOC_HOOK void operator delete[](void* p, align_val_t a, Nothrow t) noexcept { delete_block<align_val_t, Nothrow>("_ZdaPvSt11align_val_tRKSt9nothrow_t", p, a, t); }
// clang-format on
