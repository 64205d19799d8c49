// Decodes a trace's blocks and records.
#pragma once

#include <map>

#include "adapter/streams/source.h"
#include "adapter/trace/scan_collector.h"
#include "adapter/trace/trace_jobs.h"
#include "core/system/batch_queue.h"

namespace idealloc {

// Throws Error for damage, and CutShort where the input ends inside a block. While it decodes a
// batch of events, another thread makes jobs of earlier ones.
class TraceDecoder {
 public:
  // `input` is decompressed, and at the trace's start.
  TraceDecoder(Input input, const ReadOptions& options);

  // Returns false at the end.
  bool read_block();
  void read_records(std::string_view records);
  void add(const trace::Event& event);

  trace::State state() const { return state_; }
  const TracedProcess& process() { return jobs_.info().process; }
  Table finish();

 private:
  class Fields;
  using Batch = std::vector<trace::Event>;

  struct Mapping {
    std::uint64_t end;
    std::uint64_t bias;
    std::uint32_t module;
  };

  std::string_view require(std::size_t bytes);
  void add_to_batch(const trace::Event& event);
  void hand_over_batch();
  void read_signature();
  std::string_view read_note(trace::Tag tag, std::string_view records);
  void read_stack(Fields& fields);
  void read_module(Fields& fields);
  void read_process(Fields& fields);
  void read_start(Fields& fields);
  trace::Observer read_observer(Fields& fields) const;
  [[noreturn]] void damaged(std::string_view cause) const;

  Input input_;
  bool keep_details_;
  alignas(64) TraceJobs jobs_;
  ScanCollector scans_;
  std::uint32_t blocks_ = 0;
  trace::State state_ = trace::State::Running;
  std::map<std::uint64_t, Mapping> mappings_;  // By start address.
  std::map<Module, std::uint32_t> module_numbers_;
  // This thread changes these all the time, so they keep off the cache lines of `jobs_`.
  alignas(64) std::size_t allocations_ = 0;
  std::size_t batched_ = 0;
  Batch batch_{256};
  // The last member, so that it is waited for before the others go.
  alignas(64) BatchQueue<Batch> to_jobs_;
};

}  // namespace idealloc
