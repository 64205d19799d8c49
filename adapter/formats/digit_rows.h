// The quick way through a long table's usual rows, which hold nothing but digits.
#pragma once

#include "adapter/streams/source.h"
#include "adapter/table/table_builder.h"

namespace idealloc {

class DigitRows {
 public:
  // Both must outlive it.
  DigitRows(Input& input, char delimiter, TableBuilder& builder)
      : input_(input), delimiter_(delimiter), builder_(builder) {}

  // Gives the builder all such rows that come next, from this line on, and returns how many. Any
  // other row is left in the input.
  std::uint64_t read(std::uint64_t line);

 private:
  std::size_t read_buffered(std::size_t most);

  Input& input_;
  char delimiter_;
  TableBuilder& builder_;
  std::vector<Role> roles_;
  TableBuilder::NumberRows rows_;
};

}  // namespace idealloc
