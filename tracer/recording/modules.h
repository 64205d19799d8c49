// The loaded objects that recorded stacks pass through. Call all of this exclusively.
#pragma once

#include <cstdint>

#include "tracer/system/objects.h"

namespace idealloc::tracer {

// A number for the object that holds `address`, new each time one is loaded; 0 if there is none.
std::uint32_t module_number(std::uintptr_t address);

// Puts that object's Module record in the trace, unless it is there.
void announce_module(std::uintptr_t address, std::uint64_t trace_id);

// If `link_map` was a known object's, forgets it and returns where it lay; else an empty range.
AddressRange forget_module(const void* link_map);

}  // namespace idealloc::tracer
