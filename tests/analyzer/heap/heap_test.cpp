#include <doctest/doctest.h>

#include <set>

#include "analyzer/heap/heap.h"
#include "core/jobs/order.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("page figures equal sets of pages") {
  Random random(2);
  constexpr JobIndex kJobs = 120;
  constexpr JobIndex kStretch = 30;
  int cut = 0;
  for (int round = 0; round < 100; ++round) {
    Table table;
    Problem problem;
    while (problem.jobs.size() < kJobs) {
      const Time lower = random.below(100);
      const Time lifespan = 1 + random.below(random.chance(0.03) ? 100 : 5);
      problem.jobs.push_back({lower, lower + lifespan, 1 + random.below(10'000)});
    }
    table.problem = pack(problem);
    table.trace.emplace();
    std::vector<Bytes> addresses = fit_by_graph(problem, identity_order(kJobs), false);
    for (Bytes& address : addresses) address += random.below(4) << 20;
    std::map<Time, std::set<Bytes>> pages_at;
    std::set<Bytes> ever;
    for (JobIndex index = 0; index < kJobs; ++index) {
      const Job& job = table.jobs()[index];
      table.requested.push_back(job.size);
      table.trace->addresses.push_back(addresses[index]);
      for (Bytes page = addresses[index] / 4096; page * 4096 < addresses[index] + job.size;
           ++page) {
        ever.insert(page);
        for (Time time = job.lower; time < job.upper; ++time) pages_at[time].insert(page);
      }
    }
    Bytes peak = 0;
    for (const auto& [time, pages] : pages_at) peak = std::max(peak, std::ssize(pages));
    for (const HeapFigures& heap : {measure_heap(table), measure_heap(table, kStretch)}) {
      REQUIRE((heap.peak_page_bytes == 4096 * peak &&
               heap.ever_page_bytes == 4096 * std::ssize(ever) && heap.collisions == 0));
    }
    const Order order = birth_order(table.jobs());
    cut += cut_into_stretches(table.jobs(), order, kStretch).size() > 2 ? 1 : 0;
  }
  CHECK(cut > 50);
}
