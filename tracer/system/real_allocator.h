// The allocator behind the hooks, and a small arena that keeps the tracer off the host's heap.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace idealloc::tracer {

struct AddressRange {
  std::uintptr_t start = 0;
  std::uintptr_t end = 0;

  // The range of the loaded object that holds `address`; empty if none does.
  static AddressRange of_object_at(const void* address);
  bool contains(std::uintptr_t address) const { return address - start < end - start; }
  bool contains(const void* address) const {
    return contains(reinterpret_cast<std::uintptr_t>(address));
  }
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
  void* (*pvalloc)(std::size_t);      // Null if the allocator has none of its own.
  std::size_t (*usable_size)(void*);  // Likewise.
  const char* library;
  AddressRange code;
  std::atomic<bool> resolved;
};

namespace detail {
extern RealAllocator real;
void resolve();
alignas(64) inline std::array<char, 128 << 10> arena;
}  // namespace detail

inline const RealAllocator& real_allocator() {
  if (!detail::real.resolved.load(std::memory_order_acquire)) [[unlikely]]
    detail::resolve();
  return detail::real;
}

// The definition that `name` would have without the tracer, or null.
void* next_symbol(const char* name);

// Zeroed memory for the loader's work on our behalf, never reused. Null once the arena is full.
void* arena_allocate(std::size_t size);
std::size_t arena_block_size(const void* block);

inline bool in_arena(const void* block) {
  const auto start = reinterpret_cast<std::uintptr_t>(detail::arena.data());
  return AddressRange{start, start + detail::arena.size()}.contains(block);
}

}  // namespace idealloc::tracer
