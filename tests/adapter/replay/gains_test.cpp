#include <doctest/doctest.h>

#include "adapter/trace/trace_jobs.h"
#include "apps/pipeline/replay_gains.h"

using namespace idealloc;
using trace::Tag;

TEST_CASE("blocks are left out by the trace's marks, or without them by a guess") {
  // Each block is freed before the next is made.
  const auto left_out = [](bool has_call_kinds,
                           const std::vector<std::pair<Tag, std::uint64_t>>& mibs) {
    TraceJobs jobs({});
    jobs.info().has_call_kinds = has_call_kinds;
    for (const auto& [tag, mib] : mibs) {
      jobs.add(std::array{trace::Event{0, 16, mib << 20, 0, 0, 1, tag, 0, 0},
                          trace::Event{0, 16, 0, 0, 0, 1, Tag::Free, 0, 0}});
    }
    Table table = jobs.finish("t");
    leave_out_losing_blocks(table);
    Order rows;
    for (JobIndex row = 0; row < table.size(); ++row) {
      if (table.jobs()[row].size == 0) rows.push_back(row);
    }
    return rows;
  };
  CHECK(left_out(true, {{Tag::Allocate, 4}, {Tag::Allocate, 8}}).empty());
  CHECK(left_out(true, {{Tag::Allocate, 4}, {Tag::AllocateResized, 8}}) == Order{0, 1});
  CHECK(left_out(true, {{Tag::AllocateZeroed, 32}, {Tag::AllocateZeroed, 33}}) == Order{1});
  CHECK(left_out(false, {{Tag::Allocate, 4}, {Tag::Allocate, 8}}) == Order{0, 1});
  CHECK(left_out(false, {{Tag::Allocate, 4}, {Tag::Allocate, 40}}).empty());
}
