#include "core/jobs/packed_column.h"

#include <algorithm>

namespace idealloc {

PackedColumn::PackedColumn(std::size_t rows, std::int64_t value)
    : blocks_((rows + kBlockRows - 1) / kBlockRows, {static_cast<std::uint64_t>(value)}),
      rows_(rows) {}

PackedColumn::PackedColumn(std::span<const std::int64_t> values) {
  for (const std::int64_t value : values) push_back(value);
}

std::vector<std::int64_t> PackedColumn::unpacked() const {
  std::vector<std::int64_t> values(rows_);
  for (std::size_t row = 0; row < rows_; ++row) values[row] = (*this)[row];
  return values;
}

void PackedColumn::widen(std::size_t index, std::uint64_t code) {
  Block& block = blocks_[index];
  const std::size_t width = (std::bit_width(code) + 7) / 8;
  std::vector<std::uint8_t> bytes(kBlockRows * width + sizeof code);
  for (std::size_t at = 0, end = std::min(kBlockRows, rows_ - index * kBlockRows); at < end; ++at) {
    const std::uint64_t old = block.code_at(at);
    std::memcpy(&bytes[at * width], &old, sizeof old);
  }
  block = {block.base, width, UINT64_MAX >> (64 - 8 * width), std::move(bytes)};
}

}  // namespace idealloc
