#include "apps/pipeline/real_plan.h"

#include <doctest/doctest.h>
#include <map>

#include "adapter/trace/trace_jobs.h"
#include "apps/pipeline/pool_planner.h"
#include "core/jobs/random.h"

using namespace idealloc;

namespace {

Table trace_of(const std::vector<std::pair<std::uint64_t, std::uint64_t>>& addresses_and_sizes) {
  TraceJobs jobs({});
  for (const auto& [address, size] : addresses_and_sizes)
    jobs.add(std::array{trace::Event{0, address, size, 0, 0, 1,
                                     size > 0 ? trace::Tag::Allocate : trace::Tag::Free, 0, 0}});
  return jobs.finish("t");
}

}  // namespace

TEST_CASE("the real allocator's addresses are a plan, without the pages that it never used") {
  const Table trace = trace_of({{0x5010, 5000}, {0x900000, 16}, {0x5010, 0}, {0x5020, 32}});
  CHECK(real_plan_below(trace, 1 << 20).unpacked() == std::vector<Bytes>{16, 8192, 32});
  CHECK(real_plan_below(trace, 8192 + 16).empty());
  // These blocks are closer than their jobs, of 16 bytes, may be.
  CHECK(real_plan_below(trace_of({{0x5000, 8}, {0x5008, 8}}), 1 << 20).empty());
}

TEST_CASE("a trace's plan is never above the real allocator's") {
  // A ring of 64 KiB, which one pass from the floor up does not find.
  Random random(1);
  std::vector<std::pair<std::uint64_t, std::uint64_t>> calls;
  std::map<std::uint64_t, std::uint64_t> live;
  for (std::uint64_t next = 0; calls.size() < 4000;) {
    const std::uint64_t size = 16 * (1 + random.below(100));
    if (next + size > 65536) next = 0;
    for (auto block = live.lower_bound(next); block != live.end() && block->first < next + size;
         block = live.erase(block))
      calls.emplace_back(0x10000 + block->first, 0);
    calls.emplace_back(0x10000 + next, live[next] = size);
    next += size;
  }
  Table trace = trace_of(calls);
  const auto makespan = [&] {
    return plan_pool("", trace, {.iterations = 1}, {}, {}, {}).first.plan.makespan;
  };
  CHECK(makespan() <= 65536);
  trace.trace.reset();
  CHECK(makespan() > 65536);
}
