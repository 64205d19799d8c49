// A problem or a plan as a file has it: the jobs, and all that is needed to write them back.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "adapter/table/roles.h"
#include "adapter/table/text_column.h"
#include "adapter/table/trace_info.h"
#include "core/constraints/problem.h"
#include "core/jobs/sweep.h"

namespace idealloc {

// Which ends of a lifetime belong to it. Ex and InEx have the same conflicts and the same numbers.
enum class Semantics { Ex, InEx, In };
inline const std::vector<std::string_view> kSemanticsNames{"ex", "inex", "in"};

struct Column {
  std::string name;
  Role role = Role::Other;
  TextColumn cells = {};           // Only where keeps_text().
  std::vector<bool> is_json = {};  // Per row, if read from JSON: the cell was not a string.

  bool keeps_text() const { return role == Role::Id || role == Role::Hint || role >= Role::Pool; }
  // Whether the table holds it as numbers, one of RowNumbers for each row.
  bool is_packed() const {
    return role == Role::Id ? cells.is_row_numbers() : role < Role::StartAddress;
  }
  bool holds_numbers() const {
    return (role > Role::Id && role <= Role::Hint) || role == Role::AliasOffset ||
           role == Role::OverlapDistance;
  }
};

// It is passed through like any other, but is also read for choosing memories.
bool is_traffic(const Column& column);

// The cells of one row's packed columns.
class RowNumbers {
 public:
  std::int64_t& operator[](Role role) { return values_[static_cast<std::size_t>(role)]; }

 private:
  std::array<std::int64_t, static_cast<std::size_t>(Role::StartAddress)> values_{};
};

// The line of each row, kept only where it does not follow the line before.
class LineNumbers {
 public:
  void add(JobIndex row, std::uint64_t line);
  std::optional<std::uint64_t> of(JobIndex row) const;

 private:
  std::vector<std::pair<JobIndex, std::uint64_t>> jumps_;
};

// Defined in models/, which the adapter does not depend on.
struct ModelInfo;

// What the writers need to know of a table whose buffers are a model's tensors.
struct RuntimeFacts {
  std::shared_ptr<const std::string> tflite = {};  // The file, with the table's plan, if it is one.
  std::vector<std::string> faults = {};  // What would go wrong on the runtime, a line each.
  std::string assumption = {};           // What the plan asks of the kernels, if anything.
};

struct Table {
  std::string name;
  PackedProblem problem;                // In exclusive semantics. Reading leaves its pins empty.
  std::vector<Column> columns;          // In the file's order; there is always an id.
  Semantics semantics = Semantics::Ex;  // The file's.
  PackedColumn offsets;                 // With an offset column; kNoOffset where it is blank.
  PackedColumn requested;               // With a requested column.
  LineNumbers lines;

  // What else is known, by where the rows came from.
  std::optional<TraceInfo> trace;
  ReplayLayout replay;  // Of a trace that is planned for idealloc-run.
  std::shared_ptr<const ModelInfo> model;
  RuntimeFacts runtime;  // Empty without a model.
  // Its plan may be of a model that was rewritten, which only a model's file can hold.
  bool is_for_splitting = false;
  std::string model_source;  // The C or C++ file that had the model as an array, if one did.
  std::map<std::string, Bytes> reserved;  // By pool: the most that PyTorch held.
  std::string narrowed_to;  // If it is not all that the user has: "the buffers of at least 64 B".
  std::vector<std::string> notes;  // For the user, one line each.

  const JobList& jobs() const { return problem.jobs; }
  const GapMap& gaps() const { return problem.gaps; }
  std::size_t size() const { return problem.jobs.size(); }
  const Column* find(Role role) const;
  bool has(Role role) const { return find(role) != nullptr; }
  const TextColumn& ids() const { return find(Role::Id)->cells; }

  bool has_offset(JobIndex row) const { return !offsets.empty() && offsets[row] != kNoOffset; }
  // An exclusive end as the file writes it.
  Time written_upper(Time upper) const { return semantics == Semantics::In ? upper - 1 : upper; }
  // `model.csv:17: buffer "conv3"`
  std::string describe(JobIndex row) const;

  JobNames job_names() const;

  // Raises each buffer's alignment to a multiple of this.
  void align_all(Bytes alignment);
  // Spares the rows for which `must_stay` is true. Throws Error if there are links.
  void drop_smaller_than(Bytes size, const std::function<bool(JobIndex)>& must_stay);
  // Makes a pin of each offset that is given.
  void pin_offsets();
  // A column then records it, unless it is 0.
  void set_start_address(Bytes address);
  // Records that the lifetimes are those of a model whose operators run in a new order. For each
  // subgraph, it lists their positions in the model.
  void set_operator_order(const std::vector<Order>& orders);
  // Empty if none is recorded. Throws Error if the column is malformed.
  std::vector<Order> operator_order() const;
  void set_offsets(PackedColumn new_offsets);
  // Also renames the end column, so that the file says how to read it.
  void set_semantics(Semantics new_semantics);
};

// These rows as a table of their own. `links` are among them, and numbered as they are.
Table rows_of(const Table& table, const Order& rows, std::vector<Link> links);

// Visits each address space as a table of its own, in order of first appearance. `rows` are its
// rows in the whole. Without a pool column the table itself is visited, with no name and no rows.
using PoolVisitor =
    std::function<void(const std::string& name, const Table& pool, const Order& rows)>;
void for_each_pool(const Table& table, const PoolVisitor& visit);

inline constexpr JobIndex kNoRow = UINT32_MAX;

// Finds the row of `other` that has the id of a row of `table`. The tables must outlive it.
class RowMatcher {
 public:
  RowMatcher(const Table& table, const Table& other)
      : ids_(ids_to_match(table, other)), other_ids_(ids_to_match(other, table)) {}

  // kNoRow if there is none.
  JobIndex operator()(JobIndex row) {
    if (!ids_.is_row_numbers() || !other_ids_.is_row_numbers()) return match_text(row);
    return row < other_ids_.size() ? row : kNoRow;
  }

 private:
  static const TextColumn& ids_to_match(const Table& table, const Table& other);
  JobIndex match_text(JobIndex row);

  const TextColumn& ids_;
  const TextColumn& other_ids_;
  std::optional<TextIndex> index_;  // Not needed while the rows are in the same order.
};

}  // namespace idealloc
