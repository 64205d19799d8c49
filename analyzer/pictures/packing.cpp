#include "analyzer/pictures/packing.h"

#include <zlib.h>

#include <bit>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <vector>

namespace idealloc {

std::string pack_bytes(std::string_view bytes) {
  uLongf length = compressBound(bytes.size());
  std::string deflated(length, '\0');
  if (compress2(reinterpret_cast<Bytef*>(deflated.data()), &length,
                reinterpret_cast<const Bytef*>(bytes.data()), bytes.size(), 3) != Z_OK) {
    throw std::bad_alloc();
  }
  namespace iterators = boost::archive::iterators;
  using Base64 = iterators::base64_from_binary<iterators::transform_width<const char*, 6, 8>>;
  return {Base64(deflated.data()), Base64(deflated.data() + length)};
}

std::string pack_numbers(std::size_t count,
                         const std::function<std::uint64_t(std::size_t)>& number_at) {
  std::vector<std::uint64_t> numbers(count);
  std::uint64_t bits = 0;
  for (std::size_t at = 0; at < count; ++at) bits |= numbers[at] = number_at(at);
  std::string planes;
  for (std::uint64_t shift = 0; shift < std::bit_width(bits); shift += 8) {
    for (const std::uint64_t number : numbers) planes += static_cast<char>(number >> shift);
  }
  return pack_bytes(planes);
}

}  // namespace idealloc
