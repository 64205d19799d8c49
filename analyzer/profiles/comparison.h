// What has changed from a baseline.
#pragma once

#include "analyzer/profiles/snapshot.h"

namespace idealloc {

// What --max-growth allows.
struct GrowthLimit {
  // From "5%" or "2MiB". Throws Error.
  static GrowthLimit parse(std::string_view text);

  double share = 0;
  Bytes bytes = 0;
};

struct SiteChange {
  std::string site;
  Bytes before = 0;
  Bytes after = 0;

  Bytes change() const { return after - before; }
};

// The sites' changes, the largest first, either way. `stacks` gets each change, shared among the
// site's stacks that moved the same way.
//
// Another level of optimisation may take a function out of the stack, by a tail call or by
// inlining, or its namespace out of its name. A site that one side does not know at all is
// therefore matched with its namesake, or with its caller if that has taken over its bytes.
std::vector<SiteChange> compare_sites(const StackBytes& before, const StackBytes& after,
                                      StackBytes* stacks = nullptr);

// It compares the best figure that both have: a model's arena, a plan's makespan, resident memory,
// or else max load.
struct Comparison {
  // `at` is the text of --at, or empty. Throws Error if the baseline lacks that moment.
  Comparison(Snapshot baseline, Snapshot current, const std::string& at,
             std::optional<GrowthLimit> limit);

  bool exceeds_limit() const { return allowed && after - before > *allowed; }

  Snapshot earlier;
  Snapshot later;
  std::string figure;  // "resident", "makespan" and so on.
  std::string moment;  // Of the resident memory; empty for any other figure.
  Bytes before = 0;    // The figure, at that moment.
  Bytes after = 0;
  Bytes peak_before = 0;
  Bytes peak_after = 0;
  std::optional<Bytes> allowed;
  std::vector<SiteChange> sites;
  std::vector<SiteChange> mean_sites;
  StackBytes stacks;
  std::string missing;  // What cannot be compared, and why; or empty.
};

}  // namespace idealloc
