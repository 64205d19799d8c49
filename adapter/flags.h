// The commands' flags that say how to read a file, and how large its pools are.
#pragma once

#include "adapter/read.h"
#include "adapter/streams/output.h"
#include "core/command.h"

namespace idealloc {

// `flags`, then those that read_options() reads.
std::vector<Flag> with_read_flags(std::vector<Flag> flags);
ReadOptions read_options(const Arguments& arguments);
// Throws Error if flags for a model would go unheeded.
void require_model_for_flags(const Table& table, const ReadOptions& options);

// read_table(), and what the options ask beyond reading.
Table read_as_flagged(const std::string& path, const ReadOptions& options);
// Reads the file, showing progress on a terminal, and prints its notes.
Table load_table(const std::string& path, const ReadOptions& options);
// The same for two files, side by side.
std::pair<Table, Table> load_tables(const std::string& first, const std::string& second,
                                    const ReadOptions& options);
// write_table(), showing progress.
void save_table(Table& table, Output& output);

// --capacity BYTES for every pool, and --capacity POOL=BYTES for one.
class Capacities {
 public:
  explicit Capacities(const Arguments& arguments);

  // Throws Error if a pool is named that the table lacks.
  void check(const Table& table) const;
  std::optional<Bytes> of(const std::string& pool) const;

 private:
  std::optional<Bytes> common_;
  std::map<std::string, Bytes> by_pool_;
};

}  // namespace idealloc
