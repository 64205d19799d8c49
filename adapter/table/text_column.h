// Millions of short strings, in little memory.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

// While the cells read 0, 1, 2, ..., as most ids do, they take no space.
class TextColumn {
 public:
  using Scratch = std::array<char, 20>;

  using Compute = std::function<std::string_view(std::size_t row, Scratch& scratch)>;

  static TextColumn row_numbers(std::size_t rows);
  // Its cells are made when they are asked for, on any thread. It cannot grow.
  static TextColumn computed(std::size_t rows, Compute compute);

  void push_back(std::string_view text);
  std::size_t size() const { return rows_; }
  bool is_row_numbers() const { return ends_.empty() && !compute_; }
  bool is_blank() const { return rows_ == 0 || (!ends_.empty() && chars_.empty()); }

  // The result may point into `scratch`.
  std::string_view view(std::size_t row, Scratch& scratch) const;
  std::string operator[](std::size_t row) const;

 private:
  std::size_t rows_ = 0;
  Compute compute_;
  std::string chars_;
  std::vector<std::uint64_t> ends_;
};

// Finds rows by their text. The column must outlive it.
class TextIndex {
 public:
  struct Repeat {
    JobIndex first;
    JobIndex second;
  };

  explicit TextIndex(const TextColumn& column);

  std::optional<JobIndex> find(std::string_view text) const;
  // The first row whose text an earlier one has.
  std::optional<Repeat> repeat() const { return repeat_; }

 private:
  std::size_t slot_of(std::string_view text, std::uint64_t hash) const;

  const TextColumn& column_;
  std::vector<std::uint64_t> slots_;  // The hash's upper half, then row + 1; 0 if free.
  std::optional<Repeat> repeat_;
};

}  // namespace idealloc
