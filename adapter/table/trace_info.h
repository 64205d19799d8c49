// What a trace tells beyond its jobs.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "adapter/table/page_samples.h"
#include "core/jobs/packed_column.h"
#include "idealloc/problem.h"

namespace idealloc {

struct TracedProcess {
  std::uint64_t trace_id = 0;
  std::uint64_t run_id = 0;  // Shared by all the traces of one run.
  std::uint64_t pid = 0;
  std::uint64_t parent = 0;
  bool forked = false;
  std::uint64_t stack_depth = 0;
  std::string allocator;  // The library that holds malloc.
  std::string command;
  std::string program = {};             // Its first word.
  std::vector<std::string> words = {};  // Of the command.
  std::uint64_t forked_from = 0;  // The trace id of its nearest traced ancestor, from version 3.
  std::uint64_t start_time = 0;   // CLOCK_MONOTONIC, in microseconds; 0 before version 3.
};

struct Module {
  std::string path;
  std::string build_id;  // Raw bytes; empty if it has none.

  auto operator<=>(const Module&) const = default;
};

struct StackFrame {
  static constexpr std::uint32_t kNoModule = UINT32_MAX;

  std::uint32_t module = kNoModule;
  std::uint64_t address = 0;  // The return address, as the module's file has it.

  auto operator<=>(const StackFrame&) const = default;
};

// Innermost frame first.
using Stack = std::vector<StackFrame>;

// The jobs from `start` to before `end` are planned so that they can follow themselves.
struct TraceLoop {
  JobIndex start = 0;
  JobIndex end = 0;
  std::vector<JobIndex> lasting = {};  // They outlive the loop.
};

// What the planning of a .replay file has decided, beside the offsets.
struct ReplayLayout {
  // The jobs and the ones below TraceInfo::min_size take turns at the same pages, which an arena
  // prevents.
  bool shares_pages_with_smaller = false;
  std::vector<TraceLoop> loops;
  // In a plan to run on: the true sizes of the jobs that are left to the real allocator. The table
  // gives them size 0.
  std::map<JobIndex, Bytes> left_out;
};

struct TraceInfo {
  TracedProcess process;
  bool complete = false;  // The process called exit, and the whole trace is there.
  std::uint64_t calls = 0;
  std::uint64_t failed_calls = 0;
  std::uint64_t never_freed = 0;
  std::uint64_t unknown_frees = 0;
  std::uint64_t missed_frees = 0;  // An address was handed out while it seemed live.
  Time end = 0;                    // The `upper` of the jobs that were never freed, and no others.
  Bytes min_size = 0;              // Smaller jobs are left out.
  bool has_usable_sizes = false;   // The allocator's, in place of the rounded requests.
  // When calloc and realloc made their blocks, in order. Both lists lack the smaller blocks, and a
  // trace of version 1 has neither.
  static constexpr Bytes kLeastWithCallKind = 64 << 10;
  bool has_call_kinds = false;
  std::vector<Time> zeroed_births;
  std::vector<Time> resized_births;

  PackedColumn addresses;  // Per job: where the real allocator put it.

  // The rest is filled only if ReadOptions::trace_details is set.
  bool has_details = false;
  PackedColumn slacks;           // Its usable size, less the requested.
  PackedColumn threads;          // Numbered from 1, in order of their first calls.
  PackedColumn stack_of_job;     // Indices into `stacks`.
  std::vector<Stack> stacks{1};  // The first is empty.
  std::vector<Module> modules;
  PageSamples samples;
};

}  // namespace idealloc
