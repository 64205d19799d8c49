#pragma once

#include "adapter/table/table.h"

namespace idealloc {

// The most that a plan may take.
struct Capacities {
  std::optional<Bytes> common = {};  // For each pool that has none of its own.
  std::map<std::string, Bytes> by_pool = {};
  // The pools, the fastest first, among which to choose for buffers that have none.
  std::vector<std::string> memories = {};

  // Throws Error if it has a capacity already. `option` is for the message.
  void add_memory(std::string_view option, const std::string& name, Bytes bytes);

  // Throws Error if a pool is named that the table lacks, and that is none of the memories.
  void check(const Table& table) const;
  std::optional<Bytes> of(const std::string& pool) const;
};

}  // namespace idealloc
