// Decodes a trace's blocks and records.
#pragma once

#include <map>

#include "adapter/streams/source.h"
#include "adapter/trace/trace_jobs.h"

namespace idealloc {

// Throws Error for damage, and CutShort where the input ends inside a block.
class TraceDecoder {
 public:
  // `input` is decompressed, and at the trace's start.
  TraceDecoder(Input input, const ReadOptions& options);

  // Returns false at the end.
  bool read_block();
  void read_records(std::string_view records);
  void add(const trace::Event& event);

  trace::State state() const { return state_; }
  TraceJobs& jobs() { return jobs_; }

 private:
  class Fields;

  struct Mapping {
    std::uint64_t end;
    std::uint64_t bias;
    std::uint32_t module;
  };

  std::string_view require(std::size_t bytes);
  void read_signature();
  void read_stack(Fields& fields);
  void read_module(Fields& fields);
  void read_process(Fields& fields);
  [[noreturn]] void damaged(std::string_view cause) const;

  Input input_;
  bool keep_details_;
  TraceJobs jobs_;
  std::uint32_t blocks_ = 0;
  trace::State state_ = trace::State::Running;
  std::map<std::uint64_t, Mapping> mappings_;  // By start address.
  std::map<Module, std::uint32_t> module_numbers_;
};

}  // namespace idealloc
