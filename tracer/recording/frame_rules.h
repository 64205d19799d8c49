// Asks libunwind how to step out of a function, once per call site.
//
// libunwind never sees the host's stack. On its own it would take the loader's lock, which
// deadlocks against dlopen and fork; keep a pipe open, whose descriptors the host may reuse; and
// need more stack than a coroutine has.
#pragma once

#include <cstdint>

namespace idealloc::tracer {

// The caller's stack pointer is `base` plus `frame_bytes`, with the return address just below it.
struct FrameRule {
  enum Base : std::uint8_t { Unknown, Outermost, StackPointer, FramePointer };

  std::uint64_t base : 2;
  std::uint64_t frame_bytes : 26;
  std::uint64_t saved_frame_pointer : 12;  // Words below the caller's stack pointer; 0 if kept.
  std::uint64_t module : 24;               // Tells apart libraries loaded at one address in turn.
};

// Returns false if libunwind cannot be had, or does not work. Must not be called from within the
// loader.
bool load_libunwind();

// Returns a rule whose base is not Unknown. Call it exclusively.
FrameRule find_frame_rule(std::uintptr_t return_address);

}  // namespace idealloc::tracer
