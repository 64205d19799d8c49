// The call sites of a table's "call_site" column, which PyTorch's records have.
#pragma once

#include "adapter/table/table.h"

namespace idealloc {

struct RecordedSites {
  // Nothing without such a column.
  static std::optional<RecordedSites> of(const Table& table);

  std::vector<std::string> names;
  std::vector<std::uint32_t> of_row;
};

// The bytes of each call site's buffers that are live at that time, the most first.
std::vector<std::pair<std::string, Bytes>> sites_live_at(const Table& pool, Time time);

}  // namespace idealloc
