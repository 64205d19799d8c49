// Each of the paper's units keeps its own promise.
#include <doctest/doctest.h>

#include <cmath>

#include "idealloc/plan.h"
#include "planner/instance/conversion.h"
#include "planner/paper/boxing.h"
#include "planner/paper/theorem_16.h"
#include "planner/paper/theorem_2.h"
#include "support/oracles.h"
#include "traces/shapes.h"

using namespace idealloc;
using namespace idealloc::boxing;
using namespace idealloc::test;

namespace {

double load_at(const Jobs& jobs, Section section) {
  double load = 0;
  for (const BoxedJob& job : jobs) load += job.covers(section) ? job.height : 0;
  return load;
}

void check_contents(const Jobs& jobs, std::vector<int>& seen) {
  for (const BoxedJob& job : jobs) {
    if (job.buffer < seen.size()) ++seen[job.buffer];
    for (const BoxedJob& inner : job.contents) {
      REQUIRE((job.holds(inner) && load_at(job.contents, inner.first) <= job.height * (1 + 1e-9)));
    }
    check_contents(job.contents, seen);
  }
}

// Every buffer is there once, and every box's contents fit its height and lifetime.
void check_boxing(const Jobs& jobs, std::size_t buffers) {
  std::vector<int> seen(buffers);
  check_contents(jobs, seen);
  REQUIRE(seen == std::vector<int>(buffers, 1));
}

bool all_have_height(const Jobs& jobs, Height height) {
  return std::ranges::all_of(jobs, [&](const BoxedJob& job) {
    return job.buffer == BoxedJob::kBox && job.height == height;
  });
}

template <typename SpanOf>
Jobs unit_jobs(JobIndex count, SpanOf span_of) {
  Jobs jobs;
  for (JobIndex job = 0; job < count; ++job) jobs.push_back({span_of(job), 1, job});
  return jobs;
}

}  // namespace

TEST_CASE("Lemma 1 leaves few unresolved, and keeps its load bound") {
  Random random(1);
  for (int round = 0; round < 100; ++round) {
    const std::size_t rows = 1 + random.below(6);
    const BoxShape shape{rows, static_cast<Height>(rows), 0.1 + 0.5 * random.fraction()};
    const Jobs jobs = unit_jobs(random.below(2000U), [&](JobIndex) {
      return Span{random.below(51U), 51 + random.below(50U)};
    });
    Lemma1Result result = lemma_1(jobs, shape);
    REQUIRE(static_cast<double>(result.unresolved.size()) <=
            2 * shape.height * std::ceil(1 / (shape.epsilon * shape.epsilon)));
    for (Section at = 0; at < 101; ++at) {
      const double all = load_at(jobs, at);
      REQUIRE(load_at(result.boxes, at) <=
              all - load_at(result.unresolved, at) + 4 * shape.epsilon * all);
    }
    append(result.boxes, result.unresolved);
    check_boxing(result.boxes, jobs.size());
  }
}

TEST_CASE("Theorem 2 boxes every job, however long the input") {
  Random random(2);
  for (const JobIndex count : {1U, 50U, 3000U}) {
    const Jobs boxes = theorem_2(unit_jobs(count,
                                           [&](JobIndex job) {
                                             return Span{job, job + 1 + random.below(200U)};
                                           }),
                                 {4, 4, 0.5}, random);
    CHECK(all_have_height(boxes, 4));
    check_boxing(boxes, count);
  }
  const Jobs chain = theorem_2(unit_jobs(100'000,
                                         [](JobIndex job) {
                                           return Span{job, job + 1};
                                         }),
                               {2, 2, 0.5}, random);
  check_boxing(chain, 100'000);
}

TEST_CASE("Corollary 15 rounds up by at most 1 + epsilon, and gives boxes of one height") {
  Random random(3);
  Jobs jobs = unit_jobs(800, [&](JobIndex job) {
    return Span{job / 4, job / 4 + 1 + random.below(60U)};
  });
  for (BoxedJob& job : jobs) {
    job.height = 1 + random.below(300);
    const Height rounded = rounded_height(job.height, 0.3);
    REQUIRE((rounded >= job.height && rounded <= 1.3 * job.height));
  }
  const Jobs boxes = corollary_15(jobs, 1000, 0.3, random);
  CHECK(all_have_height(boxes, 1000));
  check_boxing(boxes, jobs.size());
}

TEST_CASE("Theorem 16 ends for any height ratio, and its loose placement is valid") {
  Random random(4);
  for (int bits = 0; bits <= 60; ++bits) {
    CAPTURE(bits);
    Problem problem = random_problem(random, {150, 100, 1});
    for (Job& job : problem.jobs)
      job.size = 1 + random.below(Bytes{1} << random.below(std::min(bits, 52) + 1));
    problem.jobs[0].size = 1;
    problem.jobs[1].size = Bytes{1} << bits;
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    const Prelude prelude(conversion.instance());
    REQUIRE(prelude.jobs(random).size() == (bits <= 11 ? 151 : 150));
    for (const double epsilon : {prelude.calibrated_epsilon(), prelude.random_epsilon(random)}) {
      const Jobs boxes = theorem_16(prelude.jobs(random), epsilon, random);
      REQUIRE(all_have_height(boxes, boxes[0].height));
      check_boxing(boxes, problem.jobs.size());
      REQUIRE(is_valid_plan(problem, unbox_all(conversion.instance(), boxes)));
    }
  }
}

TEST_CASE("epsilon has a legal range just above the least height ratio") {
  CHECK(legal_epsilons(2217).low < legal_epsilons(2217).high);
  CHECK(legal_epsilons(2216).low > legal_epsilons(2216).high);
}

TEST_CASE("boxing is never worse than its bootstrap, and often better") {
  int better = 0;
  for (int round = 0; round < 20; ++round) {
    const Problem problem{make_shape("pinwheel", 40, round)};
    const Bytes bootstrap = plan(problem, {.algorithm = "slff"}).makespan;
    const Bytes boxed = plan(problem, {.algorithm = "boxing", .iterations = 40}).makespan;
    REQUIRE(boxed <= bootstrap);
    better += boxed < bootstrap ? 1 : 0;
  }
  CHECK(better >= 5);
}
