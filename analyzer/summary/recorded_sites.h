// The call sites of a table's "call_site" column, which PyTorch's records have.
#pragma once

#include "analyzer/explain/explain.h"

namespace idealloc {

struct RecordedSites {
  // Nothing without such a column.
  static std::optional<RecordedSites> of(const Table& table);

  std::vector<std::string> names;
  std::vector<std::uint32_t> of_row;
};

// The bytes that these buffers have at each call site, the most first.
std::vector<std::pair<std::string, Bytes>> bytes_by_site(const Table& pool,
                                                         const std::vector<LiveJob>& live);

}  // namespace idealloc
