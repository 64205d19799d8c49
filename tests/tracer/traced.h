// A sandbox in which to trace programs and look at their traces.
#pragma once

#include <doctest/doctest.h>

#include <map>

#include "analyzer/heap/heap.h"
#include "support/sandbox.h"
#include "support/tables.h"

namespace idealloc::test {

// Each test that makes one runs twice.
struct Traced : Sandbox {
  std::string depth;

  Traced() {
    SUBCASE("without stacks") { depth = "0"; }
    SUBCASE("with stacks") { depth = "16"; }
  }

  // "trace COMMAND" in the script runs a command under the tracer.
  Ran trace(const std::string& script) const {
    return run(
        "export IDEALLOC_TRACE_STACKS=" + depth +
        " PLUGIN=$LIB/libhost-plugin.so\ntrace() { LD_PRELOAD=\"$TRACER $BEHIND\" \"$@\"; }\n" +
        script);
  }

  void succeed(const std::string& script) const {
    const Ran ran = trace(script);
    CHECK(ran.err.empty());
    REQUIRE(ran.status == 0);
  }

  Table table(const std::string& name = "trace.zst") const {
    Table read = read_table(path(name), {.trace_details = true});
    CHECK((read.trace->missed_frees == 0 && measure_heap(read).collisions == 0));
    return read;
  }

  // "1x3 2*": three blocks of 70,001 bytes, and one of 70,002 that was never freed.
  std::string marks(const std::string& name = "trace.zst") const {
    const Table read = table(name);
    std::map<std::pair<Bytes, bool>, int> counts;
    for (JobIndex job = 0; job < read.size(); ++job) {
      if (read.requested[job] / 10'000 == 7)
        ++counts[{read.requested[job] - 70'000, read.jobs()[job].upper == read.trace->end}];
    }
    std::string text;
    for (const auto& [block, count] : counts) {
      text += (text.empty() ? "" : " ") + std::to_string(block.first) + (block.second ? "*" : "") +
              (count > 1 ? "x" + std::to_string(count) : "");
    }
    return text;
  }

  // How many traces have each set of marks.
  std::map<std::string, int> all_marks() const {
    std::map<std::string, int> counts;
    for (const std::string& name : files()) {
      if (name.ends_with(".zst")) ++counts[marks(name)];
    }
    counts.erase("");
    return counts;
  }
};

using Counts = std::map<std::string, int>;

}  // namespace idealloc::test
