// All that is needed of one analysis to compare another with it. --json holds it, so that an
// earlier run can be the baseline without its trace and its binaries.
#pragma once

#include "analyzer/analysis.h"
#include "analyzer/profiles/whole_run.h"
#include "analyzer/summary/summary.h"

namespace idealloc {

// What the bytes are listed by.
enum class Names { CallSites, Sizes, Buffers, Lost };

// Bytes by folded_line(). The functions have their short names and no lines, so that the names
// outlast a rebuild. Small stacks are joined into their call site, and tiny sites into one.
using StackBytes = std::map<std::string, Bytes>;

struct SnapshotMoment {
  Parts parts;
  StackBytes stacks;
};

struct Snapshot {
  static constexpr int kVersion = 1;

  // `at` is the text of --at, or empty.
  static Snapshot of(const Analysis& analysis, const std::string& at);
  static Snapshot of(const WholeRun& run, const Analysis& analysis, const std::string& at);
  // From what --json has printed, in this release or an earlier one. Throws Error.
  static Snapshot parse(const std::string& name, std::string_view json);

  Json json() const;

  std::string file;
  std::string program = {};
  bool is_whole_run = false;
  Names names = Names::Buffers;

  Bytes max_load = 0;
  StackBytes at_max_load = {};
  bool lists_only_largest = false;  // As an earlier release's JSON does.
  std::optional<Bytes> makespan = {};
  std::optional<Bytes> whole_arena = {};

  // Of a trace with pages: "peak", "mean", and the moment of --at.
  std::map<std::string, SnapshotMoment> resident = {};
  Series series = {};
};

// A stack's call site, and the function that called it; empty if there is none.
std::string_view site_of(std::string_view stack);
std::string_view caller_of(std::string_view stack);

}  // namespace idealloc
