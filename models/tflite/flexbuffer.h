// Whole numbers from a FlexBuffers map, in which a custom operator keeps its options. The library's
// reader trusts its input, and the FlatBuffers of Ubuntu 22.04 has no verifier for it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace idealloc::tflite {

// 0 if the key is absent, as the runtime has it. Throws Error if the bytes are no such map, or the
// value is no whole number.
std::int64_t number_in_flexbuffer(std::span<const std::uint8_t> bytes, std::string_view key);

}  // namespace idealloc::tflite
