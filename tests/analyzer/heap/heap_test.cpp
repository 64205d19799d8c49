#include <doctest/doctest.h>

#include <set>

#include "analyzer/heap/heap.h"
#include "core/jobs/order.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("page figures equal sets of pages") {
  Random random(2);
  for (int round = 0; round < 100; ++round) {
    Table table;
    const Problem problem = random_problem(random, {30, 20, 10'000});
    table.problem = pack(problem);
    table.trace.emplace();
    const std::vector<Bytes> addresses = fit_by_graph(problem, identity_order(30), false);
    std::map<Time, std::set<Bytes>> pages_at;
    std::set<Bytes> ever;
    for (JobIndex index = 0; index < 30; ++index) {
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
    const HeapFigures heap = measure_heap(table);
    REQUIRE((heap.peak_page_bytes == 4096 * peak &&
             heap.ever_page_bytes == 4096 * std::ssize(ever) && heap.collisions == 0));
  }
}
