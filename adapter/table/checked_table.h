// A table on its way through the validator, and its faults in the terms of the file. The writers
// take nothing else.
#pragma once

#include <future>

#include "adapter/table/table.h"
#include "core/validator/certificate.h"
#include "core/validator/rules.h"

namespace idealloc {

// One line for each offender that is named, and one for each kind of which there are more.
std::vector<std::string> describe_offences(const Table& table, const PackedColumn& offsets,
                                           const Findings& findings);

// Those of these offsets for one pool, of which some may be missing. Errors name the file.
std::vector<std::string> find_offences(const Table& pool, const PackedColumn& offsets);

// A table whose plan the validator checks. The writers take nothing else.
// The check may run on another thread while the table is written. The table must outlive it, and
// must not change. `threads` limits the threads that check and write it; 0 does not.
class CheckedTable {
 public:
  // For a table that was read: a problem, or a plan from anywhere.
  explicit CheckedTable(const Table& table, unsigned threads = 0);
  // For a plan of ours, with what will be said of each pool. Any fault in it is a bug.
  CheckedTable(const Table& table, std::vector<Claims> claims, unsigned threads);

  const Table& table() const { return table_; }
  unsigned threads() const { return threads_; }

  // These wait for the check, and throw Error for any fault in a plan of ours.
  // A line for each fault. A missing offset is none, since a table may be a problem.
  const std::vector<std::string>& faults() const { return faults_.get(); }
  // Throws Error for any fault, with `consequence` as its last line.
  void require_valid(std::string_view consequence) const;

 private:
  const Table& table_;
  unsigned threads_;
  std::shared_future<std::vector<std::string>> faults_;
};

class Output;

// All that a writer gets. It cannot reach the output in any other way, and the output appears only
// once the table has passed.
class CheckedOutput {
 public:
  enum class Use {
    Table,  // For people and tools to look at. It may hold a faulty plan from elsewhere.
    Run,    // Something will run on it.
  };

  CheckedOutput(const CheckedTable& checked, Use use, Output& output);

  const Table& table() const { return table_; }
  // The output's name, without ".zst" or ".gz".
  std::string path() const;
  void write(std::string_view text);
  // For long outputs: as Output::write_parts().
  void write_parts(std::size_t count,
                   const std::function<std::string_view(std::size_t, std::string&)>& make);

 private:
  const Table& table_;
  unsigned threads_;
  Output& output_;
};

}  // namespace idealloc
