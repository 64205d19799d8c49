#include "adapter/table/text_column.h"

#include <bit>
#include <charconv>
#include <functional>

namespace idealloc {
namespace {

std::string_view decimal(std::size_t number, TextColumn::Scratch& scratch) {
  const char* end = std::to_chars(scratch.begin(), scratch.end(), number).ptr;
  return {scratch.data(), static_cast<std::size_t>(end - scratch.data())};
}

std::uint64_t hash_of(std::string_view text) { return std::hash<std::string_view>{}(text); }

JobIndex row_in(std::uint64_t slot) { return static_cast<JobIndex>(slot) - 1; }

}  // namespace

TextColumn TextColumn::row_numbers(std::size_t rows) {
  TextColumn column;
  column.rows_ = rows;
  return column;
}

TextColumn TextColumn::computed(std::size_t rows, Compute compute) {
  TextColumn column = row_numbers(rows);
  column.compute_ = std::move(compute);
  return column;
}

void TextColumn::push_back(std::string_view text) {
  if (is_row_numbers()) {
    Scratch scratch{};
    if (text == decimal(rows_, scratch)) {
      ++rows_;
      return;
    }
    for (std::size_t row = 0; row < rows_; ++row) {
      ends_.push_back(chars_.append(decimal(row, scratch)).size());
    }
  }
  ends_.push_back(chars_.append(text).size());
  ++rows_;
}

std::string_view TextColumn::view(std::size_t row, Scratch& scratch) const {
  if (is_row_numbers()) return decimal(row, scratch);
  if (compute_) return compute_(row, scratch);
  const std::uint64_t begin = row == 0 ? 0 : ends_[row - 1];
  return {chars_.data() + begin, ends_[row] - begin};
}

std::string TextColumn::operator[](std::size_t row) const {
  Scratch scratch{};
  return std::string(view(row, scratch));
}

TextIndex::TextIndex(const TextColumn& column)
    : column_(column), slots_(std::bit_ceil(column.size() * 3 / 2 + 2)) {
  // Hashing a batch ahead lets its cache misses overlap.
  std::array<std::uint64_t, 32> hashes{};
  TextColumn::Scratch scratch{};
  for (std::size_t first = 0; first < column.size(); first += hashes.size()) {
    const std::size_t count = std::min(hashes.size(), column.size() - first);
    for (std::size_t at = 0; at < count; ++at) {
      hashes[at] = hash_of(column.view(first + at, scratch));
      __builtin_prefetch(&slots_[hashes[at] & (slots_.size() - 1)]);
    }
    for (std::size_t at = 0; at < count; ++at) {
      const auto row = static_cast<JobIndex>(first + at);
      std::uint64_t& slot = slots_[slot_of(column.view(row, scratch), hashes[at])];
      if (slot == 0) {
        slot = hashes[at] >> 32 << 32 | (row + 1);
      } else if (!repeat_) {
        repeat_ = {row_in(slot), row};
      }
    }
  }
}

std::size_t TextIndex::slot_of(std::string_view text, std::uint64_t hash) const {
  TextColumn::Scratch scratch{};
  for (std::size_t at = hash;; ++at) {
    at &= slots_.size() - 1;
    const std::uint64_t slot = slots_[at];
    if (slot == 0 || (slot >> 32 == hash >> 32 && column_.view(row_in(slot), scratch) == text)) {
      return at;
    }
  }
}

std::optional<JobIndex> TextIndex::find(std::string_view text) const {
  const std::uint64_t slot = slots_[slot_of(text, hash_of(text))];
  if (slot == 0) return {};
  return row_in(slot);
}

}  // namespace idealloc
