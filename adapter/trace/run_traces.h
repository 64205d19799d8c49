// The traces that the processes of one run leave in a folder.
#pragma once

#include <filesystem>

#include "adapter/table/table.h"

namespace idealloc {

struct TraceFile {
  std::filesystem::path path;
  std::uintmax_t bytes = 0;
  TracedProcess process;

  // Its file name, process and command.
  std::string text() const;
  // Reads all of it. Gives nothing if it is damaged.
  std::optional<Bytes> max_load() const;
};

// Those in the folder of `path` that have its extension, the largest file first.
std::vector<TraceFile> traces_of_run(const std::filesystem::path& path, std::uint64_t run_id);

// Lists the other traces of the table's run in its notes, and warns if one is larger.
void note_other_traces(const std::filesystem::path& path, Table& table);

}  // namespace idealloc
