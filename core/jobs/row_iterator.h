#pragma once

#include <cstddef>
#include <iterator>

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

}  // namespace idealloc
