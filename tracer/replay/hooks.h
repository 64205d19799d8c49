// What the hooks do under idealloc-run: ask the plan first, and then the real allocator.
#pragma once

#include <algorithm>
#include <cstring>

#include "tracer/hooks/real_calls.h"
#include "tracer/replay/server.h"

namespace idealloc::tracer {

template <typename Call>
[[gnu::always_inline]] inline void* allocate_really(std::size_t size, Call call) {
  replay::expect_elsewhere(size, current_caller == Caller::Host);
  void* block = call_allocator(call);
  if (block == nullptr && size > 0 && replay::give_arena_back(size)) [[unlikely]]
    return call_allocator(call);
  return block;
}

template <typename Call>
[[gnu::always_inline]] inline void* on_allocate(Request request, Call call) {
  if (replay::may_be_planned(request.size)) {
    if (!request.is_servable) {
      replay::pass_over(request.size);
    } else if (void* block = replay::serve(request.size, request.alignment, request.is_zeroed)) {
      if (request.is_zeroed) replay::fill_with_zeros(block, replay::size_of(block));
      return block;
    }
  }
  return allocate_really(request.size, call);
}

template <typename Call>
[[gnu::always_inline]] inline void on_free(void* block, Call call) {
  replay::is_served(block) ? replay::release(block) : call_allocator(call);
}

// The source's pages go as they are copied, so that a large block is never resident twice.
inline void move_bytes(char* to, const char* from, std::size_t bytes) {
  for (; bytes > replay::kHugePage; bytes -= replay::kHugePage) {
    std::memcpy(to, from, replay::kHugePage);
    replay::drop_pages({from, replay::kHugePage});
    to += replay::kHugePage;
    from += replay::kHugePage;
  }
  std::memcpy(to, from, bytes);
}

inline void* reallocate_served(void* old, std::size_t size) {
  if (size == 0) {
    // glibc then frees the block and gives null; mimalloc gives a new block.
    replay::release(old);
    return call_allocator(
        [](const RealAllocator& real) { return real.realloc(real.malloc(1), 0); });
  }
  if (void* block = replay::serve_instead_of(old, size)) return block;
  void* block = allocate_really(size, [=](const RealAllocator& real) { return real.malloc(size); });
  if (block == nullptr) return nullptr;
  move_bytes(static_cast<char*>(block), static_cast<char*>(old),
             std::min(size, replay::size_of(old)));
  replay::release(old);
  return block;
}

// The real allocator can often grow a block where it is, so the block stays with it unless a copy
// costs little.
template <typename Call>
[[gnu::always_inline]] inline void* on_reallocate(void* old, Request request, Call call) {
  const std::size_t size = request.size;
  if (replay::is_served(old)) return reallocate_served(old, size);
  if (size == 0 || current_caller != Caller::Host) return call_allocator(call);
  if (!replay::may_be_planned(size)) return allocate_really(size, call);
  const std::size_t old_size = call_allocator([=](const RealAllocator& real) {
    return real.usable_size != nullptr ? real.usable_size(old) : SIZE_MAX;
  });
  if (!request.is_servable || old_size == SIZE_MAX || !replay::may_move(old_size, size)) {
    replay::pass_over(size);
  } else if (void* block = replay::serve(size, kUnaligned, false)) {
    std::memcpy(block, old, std::min(size, old_size));
    call_allocator([=](const RealAllocator& real) { real.free(old); });
    return block;
  }
  return allocate_really(size - std::min(size, old_size), call);
}

inline void on_new_handler(void* /*block*/, Request /*request*/) {}
inline void on_any_free(void* /*block*/, void* /*return_address*/) {}

inline std::size_t served_size(const void* block) {
  return replay::is_served(block) ? replay::size_of(block) : 0;
}

}  // namespace idealloc::tracer
