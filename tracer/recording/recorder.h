// Takes events from any thread, in order, into the tail file, and from there into the trace.
#pragma once

#include <cstdint>
#include <string_view>

#include "tracer/format/trace.h"

namespace idealloc::tracer {

// The id of this process image's trace, which the first call starts; 0 if it is not traced.
std::uint64_t active_trace();

// False in a vfork child, which shares its parent's memory and trace, and must not end that.
bool owns_trace();
// Whether finish() has been called.
bool has_finished();
// As monotonic_microseconds(). There is an active trace.
std::int64_t start_of_trace();

// Record a free before making it and an allocation after, so that
// no address seems live twice. Once this returns, the event survives the death of the process.
void record(trace::Tag tag, const void* block);
void record(trace::Tag tag, const void* block, std::uint64_t size, std::uint32_t slack,
            std::uint32_t stack, std::uint8_t log_alignment);

// Writes out everything and removes the tail file. Later events are written one by one.
void finish(trace::State state);
// Undoes finish(), after an exec that failed.
void resume();

// See run_exclusively.
void exclusively(void (*work)(void*), void* argument);

template <typename Work>
void exclusively(Work work) {
  exclusively([](void* argument) { (*static_cast<Work*>(argument))(); }, &work);
}

// Adds an encoded record that later events may refer to. Call it exclusively.
void add_note(std::string_view record);

// Makes sure that a forked child starts a trace of its own.
void watch_forks();

// Whether this process image came from a fork.
bool is_forked();

// From now on, the end of each thread that has made a call is recorded.
void watch_threads();

}  // namespace idealloc::tracer
