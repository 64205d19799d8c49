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
    const View own = view_around(first);
    const View theirs = other.view_around(first);
    const std::size_t count = std::min(kBlockRows, rows_ - first);
    if (own.base == theirs.base && own.width == theirs.width &&
        std::memcmp(own.bytes, theirs.bytes, count * own.width) == 0)
      continue;
    for (std::size_t at = 0; at < count; ++at) {
      if (own[at] != theirs[at]) return false;
    }
  }
  return true;
}

void PackedColumn::append(std::span<const std::int64_t> values) {
  for (; !values.empty() && rows_ % kBlockRows != 0; values = values.subspan(1))
    push_back(values[0]);
  while (!values.empty()) {
    const auto own = values.first(std::min(values.size(), kBlockRows));
    values = values.subspan(own.size());
    Block block{static_cast<std::uint64_t>(own[0])};
    std::uint64_t any_code = 0;
    for (const std::int64_t value : own) any_code |= block.code_of(value);
    if (const std::size_t width = (std::bit_width(any_code) + 7) / 8; width > 0) {
      std::vector<std::uint8_t> bytes(kBlockRows * width + sizeof any_code);
      std::uint8_t* next = bytes.data();
      for (const std::int64_t value : own) {
        const std::uint64_t code = block.code_of(value);
        std::memcpy(std::exchange(next, next + width), &code, sizeof code);
      }
      block = {block.base, width, UINT64_MAX >> (64 - 8 * width), std::move(bytes)};
    }
    blocks_.push_back(std::move(block));
    rows_ += own.size();
  }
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
