// Tables from text, and back.
#pragma once

#include "adapter/write.h"
#include "support/sandbox.h"
#include "support/tables.h"

namespace idealloc::test {

inline Table read(const std::string& text, const ReadOptions& options = {}) {
  return read_table(open_bytes("f", text), options);
}

inline std::string written(const Table& table, const std::string& name = "t.csv") {
  const Sandbox box;
  Output output(box.path(name), {});
  std::ignore = write_table(CheckedTable(table), output);
  return box.read(name);
}

inline std::string refusal(const std::string& text) try {
  read(text);
  return "accepted";
} catch (const Error& error) {
  return error.what();
}

}  // namespace idealloc::test
