// The allocator behind the hooks, and a small arena that keeps the tracer off the host's heap.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "tracer/system/objects.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {

// Every form of new and delete.
inline constexpr std::array<std::string_view, 20> kOperators{
    "_Znwm",
    "_Znam",
    "_ZnwmRKSt9nothrow_t",
    "_ZnamRKSt9nothrow_t",
    "_ZnwmSt11align_val_t",
    "_ZnamSt11align_val_t",
    "_ZnwmSt11align_val_tRKSt9nothrow_t",
    "_ZnamSt11align_val_tRKSt9nothrow_t",
    "_ZdlPv",
    "_ZdaPv",
    "_ZdlPvm",
    "_ZdaPvm",
    "_ZdlPvRKSt9nothrow_t",
    "_ZdaPvRKSt9nothrow_t",
    "_ZdlPvSt11align_val_t",
    "_ZdaPvSt11align_val_t",
    "_ZdlPvmSt11align_val_t",
    "_ZdaPvmSt11align_val_t",
    "_ZdlPvSt11align_val_tRKSt9nothrow_t",
    "_ZdaPvSt11align_val_tRKSt9nothrow_t",
};

struct RealAllocator {
  void* (*malloc)(std::size_t);
  void* (*calloc)(std::size_t, std::size_t);
  void* (*realloc)(void*, std::size_t);
  void (*free)(void*);
  int (*posix_memalign)(void**, std::size_t, std::size_t);
  void* (*aligned_alloc)(std::size_t, std::size_t);
  void* (*memalign)(std::size_t, std::size_t);
  void* (*valloc)(std::size_t);
  void* (*pvalloc)(std::size_t);                   // Null if the allocator has none of its own.
  std::size_t (*usable_size)(void*);               // Likewise.
  std::array<void*, kOperators.size()> operators;  // Null in a C program.
  // Per operator: the hook may call malloc or free in its place, and has to if there is none.
  std::array<bool, kOperators.size()> is_like_malloc;
  bool operators_call_hooks;  // They are libstdc++'s, and nothing else comes between.
  // A sanitizer calls the hooks before it is ready for anything else, and takes the tracer's stack
  // and locks for faults. So calls are then only passed on.
  bool is_sanitizer;
  const link_map* library;  // That holds malloc.
  bool is_glibc;
  AddressRange code;
  std::atomic<bool> resolved;
};

// Defined with the hooks. It is called once, before the first allocation is passed on.
void hook_extensions(const RealAllocator& real);

namespace detail {
extern constinit RealAllocator real;
void resolve();
alignas(64) inline std::array<char, 128 << 10> arena;
}  // namespace detail

inline bool has_real_allocator() { return detail::real.resolved.load(std::memory_order_acquire); }

inline const RealAllocator& real_allocator() {
  if (!has_real_allocator()) [[unlikely]]
    detail::resolve();
  return detail::real;
}

// dlsym frees its last error message. If that very call of free is what has us look for the real
// one, dlsym comes to free the message again.
inline bool is_resolving() { return !has_real_allocator() && current_caller == Caller::Tracer; }

// Zeroed memory for the loader's work on our behalf, never reused. Null once the arena is full.
void* arena_allocate(std::size_t size);
std::size_t arena_block_size(const void* block);

inline bool in_arena(const void* block) {
  const auto start = reinterpret_cast<std::uintptr_t>(detail::arena.data());
  return AddressRange{start, start + detail::arena.size()}.contains(block);
}

}  // namespace idealloc::tracer
