#pragma once

#include "adapter/table/table.h"

namespace idealloc {

// The most that a plan may take.
struct Capacities {
  std::optional<Bytes> common = {};  // For each pool that has none of its own.
  std::map<std::string, Bytes> by_pool = {};

  // Throws Error if a pool is named that the table lacks.
  void check(const Table& table) const;
  std::optional<Bytes> of(const std::string& pool) const;
};

}  // namespace idealloc
