#include "core/jobs/packed_column.h"

#include <algorithm>

namespace idealloc {

PackedColumn::PackedColumn(std::size_t rows, std::int64_t value)
    : blocks_((rows + kBlockRows - 1) / kBlockRows, {static_cast<std::uint64_t>(value)}),
      rows_(rows) {}

PackedColumn::PackedColumn(std::span<const std::int64_t> values) { append(values); }

bool PackedColumn::operator==(const PackedColumn& other) const {
  if (rows_ != other.rows_) return false;
  for (std::size_t first = 0; first < rows_; first += kBlockRows) {
    const View view = view_around(first);
    const View theirs = other.view_around(first);
    const std::size_t count = std::min(kBlockRows, rows_ - first);
    if (view.base == theirs.base && view.width == theirs.width &&
        std::memcmp(view.bytes, theirs.bytes, count * view.width) == 0)
      continue;
    for (std::size_t at = 0; at < count; ++at) {
      if (view[at] != theirs[at]) return false;
    }
  }
  return true;
}

void PackedColumn::append(std::span<const std::int64_t> values) {
  append(values, [](std::int64_t value) { return value; });
}

void PackedColumn::append(PackedColumn&& other) {
  std::ranges::move(other.blocks_, std::back_inserter(blocks_));
  rows_ += std::exchange(other, {}).rows_;
}

std::vector<std::int64_t> PackedColumn::unpacked() const {
  std::vector<std::int64_t> values(rows_);
  for (std::size_t row = 0; row < rows_; ++row) values[row] = (*this)[row];
  return values;
}

PackedColumn::Block PackedColumn::block_for(std::uint64_t base, std::uint64_t code) {
  const std::size_t width = (std::bit_width(code) + 7) / 8;
  return {base, width, width == 0 ? 0 : UINT64_MAX >> (64 - 8 * width),
          std::vector<std::uint8_t>(kBlockRows * width + sizeof code)};
}

void PackedColumn::widen(std::size_t index, std::uint64_t code) {
  Block& block = blocks_[index];
  Block wider = block_for(block.base, code);
  std::uint8_t* next = wider.bytes.data();
  for (std::size_t at = 0, end = std::min(kBlockRows, rows_ - index * kBlockRows); at < end; ++at) {
    const std::uint64_t old = block.code_at(at);
    std::memcpy(std::exchange(next, next + wider.width), &old, sizeof old);
  }
  block = std::move(wider);
}

}  // namespace idealloc
