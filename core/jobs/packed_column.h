// Hundreds of millions of 64-bit numbers, in the few bytes each that they need.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

namespace idealloc {

// Walks anything that has operator[], by value.
template <typename Rows>
class RowIterator {
 public:
  using value_type = typename Rows::value_type;
  using difference_type = std::ptrdiff_t;

  RowIterator() = default;
  RowIterator(const Rows& rows, std::size_t row) : rows_(&rows), row_(row) {}

  value_type operator*() const { return (*rows_)[row_]; }
  RowIterator& operator++() {
    ++row_;
    return *this;
  }
  RowIterator operator++(int) { return {*rows_, row_++}; }
  bool operator==(const RowIterator&) const = default;

 private:
  const Rows* rows_ = nullptr;
  std::size_t row_ = 0;
};

// Rows come in blocks. A block keeps its first value, and each row's difference from it in as many
// bytes as the largest difference takes: none if all are equal. It grows without copying.
class PackedColumn {
 public:
  using value_type = std::int64_t;
  static constexpr std::size_t kBlockRows = 4096;

  // One block, for reading many of its rows. A change to the column ends its use.
  struct View {
    std::uint64_t base = 0;
    std::size_t width = 0;
    std::uint64_t mask = 0;
    const std::uint8_t* bytes = nullptr;

    // `row` counts from the start of the column.
    std::int64_t operator[](std::size_t row) const {
      std::uint64_t code = 0;
      std::memcpy(&code, bytes + row % kBlockRows * width, sizeof code);
      code &= mask;
      return static_cast<std::int64_t>(base + (code >> 1 ^ (0 - (code & 1))));
    }
  };

  PackedColumn() = default;
  PackedColumn(std::size_t rows, std::int64_t value);
  explicit PackedColumn(std::span<const std::int64_t> values);

  std::size_t size() const { return rows_; }
  bool empty() const { return rows_ == 0; }
  RowIterator<PackedColumn> begin() const { return {*this, 0}; }
  RowIterator<PackedColumn> end() const { return {*this, rows_}; }
  std::vector<std::int64_t> unpacked() const;

  View view_around(std::size_t row) const {
    const Block& block = blocks_[row / kBlockRows];
    return {block.base, block.width, block.mask, block.bytes.data()};
  }
  std::int64_t operator[](std::size_t row) const { return view_around(row)[row]; }

  // Calls visit(value, rows) for each row, or for all rows of a block at once if they are equal.
  template <typename Visit>
  [[gnu::always_inline]] void for_each_run(Visit visit) const {
    for (std::size_t first = 0; first < rows_; first += kBlockRows) {
      const View view = view_around(first);
      const std::size_t count = std::min(kBlockRows, rows_ - first);
      if (view.width == 0) {
        visit(view[0], count);
      } else {
        for (std::size_t at = 0; at < count; ++at) visit(view[at], std::size_t{1});
      }
    }
  }

  bool operator==(const PackedColumn& other) const;

  // Much quicker than push_back() for whole blocks.
  void append(std::span<const std::int64_t> values);

  // Takes over its blocks. This one's last must be full.
  void append(PackedColumn&& other);

  // The same for value_of(row) of each row.
  template <typename Row, typename ValueOf>
  void append(std::span<const Row> rows, ValueOf value_of) {
    for (; !rows.empty() && rows_ % kBlockRows != 0; rows = rows.subspan(1))
      push_back(value_of(rows[0]));
    while (!rows.empty()) {
      const auto block_rows = rows.first(std::min(rows.size(), kBlockRows));
      rows = rows.subspan(block_rows.size());
      const auto base = static_cast<std::uint64_t>(value_of(block_rows[0]));
      std::uint64_t any_code = 0;
      for (const Row& row : block_rows) any_code |= code_of(value_of(row), base);
      blocks_.push_back(block_for(base, any_code));
      rows_ += block_rows.size();
      const std::size_t width = blocks_.back().width;
      if (width == 0) continue;
      std::uint8_t* next = blocks_.back().bytes.data();
      for (const Row& row : block_rows) {
        const std::uint64_t code = code_of(value_of(row), base);
        std::memcpy(std::exchange(next, next + width), &code, sizeof code);
      }
    }
  }

  void push_back(std::int64_t value) {
    const std::size_t at = rows_++ % kBlockRows;
    if (at == 0) [[unlikely]]
      blocks_.push_back({static_cast<std::uint64_t>(value)});
    Block& block = blocks_.back();
    const std::uint64_t code = code_of(value, block.base);
    if (code > block.mask) [[unlikely]]
      widen(blocks_.size() - 1, code);
    std::memcpy(&block.bytes[at * block.width], &code, sizeof code);  // What follows is unused.
  }

  void set(std::size_t row, std::int64_t value) {
    Block& block = blocks_[row / kBlockRows];
    std::uint64_t code = code_of(value, block.base);
    if (code > block.mask) [[unlikely]]
      widen(row / kBlockRows, code);
    std::uint8_t* byte = &block.bytes[row % kBlockRows * block.width];
    for (const std::uint8_t* end = byte + block.width; byte != end; code >>= 8)
      *byte++ = static_cast<std::uint8_t>(code);
  }

 private:
  static_assert(std::endian::native == std::endian::little);

  struct Block {
    std::uint64_t base = 0;
    std::size_t width = 0;
    std::uint64_t mask = 0;
    // Every row can be read as a whole word.
    std::vector<std::uint8_t> bytes = std::vector<std::uint8_t>(sizeof(std::uint64_t));

    std::uint64_t code_at(std::size_t at) const {
      std::uint64_t word = 0;
      std::memcpy(&word, &bytes[at * width], sizeof word);
      return word & mask;
    }
  };

  // Differences of 0, -1, 1, -2 are coded as 0, 1, 2, 3.
  static std::uint64_t code_of(std::int64_t value, std::uint64_t base) {
    const std::uint64_t difference = static_cast<std::uint64_t>(value) - base;
    return difference << 1 ^ (0 - (difference >> 63));
  }
  // One that is wide enough for the code, with `base` in each row.
  static Block block_for(std::uint64_t base, std::uint64_t code);
  void widen(std::size_t index, std::uint64_t code);

  std::vector<Block> blocks_;
  std::size_t rows_ = 0;
};

// Makes a column, or a list of columns, row by row, but packs it a block at a time.
template <typename Packed>
class BlockWriter {
 public:
  using Row = typename Packed::value_type;

  std::size_t size() const { return packed_.size() + held_; }

  void push_back(const Row& row) {
    block_[held_] = row;
    if (++held_ == block_.size()) [[unlikely]]
      flush();
  }

  Packed finish() {
    flush();
    return std::move(packed_);
  }

 private:
  void flush() { packed_.append(std::span(block_).first(std::exchange(held_, 0))); }

  Packed packed_;
  std::vector<Row> block_ = std::vector<Row>(PackedColumn::kBlockRows);
  std::uint32_t held_ = 0;
};

using ColumnWriter = BlockWriter<PackedColumn>;

}  // namespace idealloc
