#include "core/constraints/links.h"

#include <doctest/doctest.h>

#include "core/jobs/random.h"

using namespace idealloc;

TEST_CASE("each job finds the first of those that it is linked to") {
  Random random(3);
  for (int round = 0; round < 500; ++round) {
    const JobIndex count = 1 + random.below(JobIndex{30});
    std::vector<Link> links(random.below(count));
    for (Link& link : links)
      link = {Link::Kind::Alias, random.below(count), random.below(count), 0};
    Order expected = identity_order(count);
    for (JobIndex pass = 0; pass < count; ++pass) {
      for (const Link& link : links) {
        const JobIndex least = std::min(expected[link.job], expected[link.other]);
        expected[link.job] = expected[link.other] = least;
      }
    }
    REQUIRE(first_linked_jobs(count, links) == expected);
  }
}
