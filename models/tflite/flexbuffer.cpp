// A buffer ends with the distance back to its root, the root's type, and the distance's width. A
// type's low two bits give a width. A map is laid out as follows, in numbers of its width:
//
//     distance back to the keys | the keys' width | count | values... | a type byte for each...
#include "models/tflite/flexbuffer.h"

#include <flatbuffers/flexbuffers.h>

#include <utility>

#include "idealloc/problem.h"

namespace idealloc::tflite {

std::int64_t number_in_flexbuffer(std::span<const std::uint8_t> bytes, std::string_view key) {
  const auto require = [](bool holds) {
    if (!holds) throw Error("its options are damaged");
  };
  // A position before the start wraps around, and so is refused too.
  const auto number_at = [&](std::uint64_t at, std::uint64_t width) {
    require(width >= 1 && width <= 8 && at < bytes.size() && width <= bytes.size() - at);
    std::uint64_t number = 0;
    while (width > 0) number = number << 8 | bytes[at + --width];
    return number;
  };
  const auto target_of = [&](std::uint64_t at, std::uint64_t width) {
    return at - number_at(at, width);
  };
  const std::uint64_t root_width = number_at(bytes.size() - 1, 1);
  const std::uint64_t root_type = number_at(bytes.size() - 2, 1);
  require(root_type >> 2 == flexbuffers::FBT_MAP);
  const std::uint64_t map = target_of(bytes.size() - 2 - root_width, root_width);
  const std::uint64_t width = 1U << (root_type & 3);
  const std::uint64_t keys = target_of(map - 3 * width, width);
  const std::uint64_t key_width = number_at(map - 2 * width, width);
  const std::uint64_t count = number_at(map - width, width);
  require(count < bytes.size());

  for (std::uint64_t entry = 0; entry < count; ++entry) {
    const std::uint64_t name = target_of(keys + entry * key_width, key_width);
    std::size_t same = 0;
    while (same < key.size() && std::cmp_equal(number_at(name + same, 1), int{key[same]})) ++same;
    if (same < key.size() || number_at(name + same, 1) != 0) continue;
    const std::uint64_t type = number_at(map + count * width + entry, 1) >> 2;
    require(type == flexbuffers::FBT_INT || type == flexbuffers::FBT_UINT);
    const std::uint64_t unused_bits = type == flexbuffers::FBT_INT ? 64 - 8 * width : 0;
    return static_cast<std::int64_t>(number_at(map + entry * width, width) << unused_bits) >>
           unused_bits;
  }
  return 0;
}

}  // namespace idealloc::tflite
