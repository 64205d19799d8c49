// All that idealloc-analyze finds out about one file.
#pragma once

#include <memory>

#include "adapter/table/capacities.h"
#include "analyzer/explain.h"
#include "analyzer/heap/call_sites.h"
#include "analyzer/heap/heap.h"
#include "analyzer/resident/resident.h"
#include "analyzer/summary/summary.h"

namespace idealloc {

// The call sites of a table's "call_site" column, which PyTorch's records have.
struct RecordedSites {
  // Nothing without such a column.
  static std::optional<RecordedSites> of(const Table& table);

  std::vector<std::string> names;
  std::vector<std::uint32_t> of_row;
};

// The bytes that these buffers have at each call site, the most first.
std::vector<std::pair<std::string, Bytes>> bytes_by_site(const Table& pool,
                                                         const std::vector<LiveJob>& live);

struct LargeBuffer {
  std::string id;
  Bytes bytes;
  JobIndex row;                    // In the whole table.
  const CallSite* site = nullptr;  // If the trace has stacks.
};

// One address space.
struct PoolAnalysis {
  std::string name;
  std::size_t buffers = 0;
  std::optional<Bytes> capacity;
  Findings findings;
  std::vector<std::string> offences;
  Bytes scratch = 0;  // What a model's kernels add to max load.
  UnavoidableWaste unavoidable;
  std::size_t live_at_peak = 0;
  std::vector<LargeBuffer> largest_at_peak;
  std::optional<Bytes> unrequested_at_peak;  // Internal fragmentation.
  std::optional<Bytes> reserved;             // By PyTorch.
  std::vector<std::pair<std::string, Bytes>> recorded_sites_at_peak;
};

struct AnalysisOptions {
  const Table* against = nullptr;
  bool ignore_pins = false;
  Capacities capacities = {};
  SiteOptions sites = {};
  std::optional<MomentChoice> moment = {};
};

// What is said of a model beyond its buffers. The analyzer cannot work it out, and only shows it.
struct ModelReport {
  std::string reservation;  // To follow "valid plan".
  std::vector<TextTable> tables;
  std::string json;
};

// The tables and the options must outlive it.
struct Analysis {
  Analysis(Table& subject, const AnalysisOptions& options);

  Table& table;
  bool is_plan;
  std::vector<PoolAnalysis> pools;
  std::optional<Offences<std::string>> mismatches;  // With an input to check against.

  // From the file itself if it is a trace, or else from the input that it matches; and only if
  // that was read with its details.
  const Table* trace = nullptr;
  std::optional<HeapFigures> heap;
  std::unique_ptr<CallSites> sites;
  std::optional<Resident> resident;  // Not if the trace's small blocks are left out.
  std::optional<RecordedSites> recorded_sites;
  std::optional<ModelReport> model;

  // Over all pools. Throws Error if the sum overflows.
  Bytes total(Bytes (*figure)(const Findings&)) const;
  Bytes max_load() const;
  Bytes makespan() const;
  // For the user, a line each, beyond the table's own.
  std::vector<std::string> notes() const;
  // For a problem: that nothing found rules out a plan.
  bool is_valid() const;
};

}  // namespace idealloc
