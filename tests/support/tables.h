#pragma once

#include "adapter/read.h"

namespace idealloc::test {

// Of a path or an Input that holds no model.
template <typename From>
Table read_table(From&& from, const ReadOptions& options = {}) {
  return std::get<Table>(read_content(std::forward<From>(from), options));
}

}  // namespace idealloc::test
