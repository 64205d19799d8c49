#include <doctest/doctest.h>

#include <numeric>

#include "core/jobs/random.h"
#include "core/jobs/sweep.h"
#include "planner/slots/chains.h"
#include "support/sanitizers.h"

using namespace idealloc;

namespace {

// Brief jobs of a few kinds, over a load that drifts as lasting ones come and go.
PackedProblem run_of_brief_jobs(Random& random, std::size_t count, double lasting = 0.02) {
  const Bytes least_alignment = random.chance(0.5) ? 1 : 16;
  const double tie = random.chance(0.5) ? 0 : 0.7;  // The chance of a birth at the last one's time.
  PackedProblem problem{.start_address = 64};
  for (Time time = -5000; problem.jobs.size() < count; time += random.chance(tie) ? 0 : 1) {
    const bool lasts = random.chance(lasting);
    const Bytes size = lasts ? 1 + random.below(Bytes{20'000}) : 1 + 23 * random.below(Bytes{6});
    const Time length = 1 + random.below(Time{lasts ? 9000 : 6});
    problem.jobs.push_back({time, time + length, size, least_alignment << random.below(2)});
  }
  return problem;
}

Peak peak_when_padded(const JobList& jobs, Bytes unit) {
  JobList padded;
  for (const Job& job : jobs)
    padded.push_back({job.lower, job.upper, (job.size + unit - 1) / unit * unit});
  return find_peak(padded);
}

// Each chain must be the time from its first job to its last, which are alike and never meet.
// Returns whether they are fewer than the jobs.
bool check_chains_of(const PackedProblem& problem) {
  Chains chains(problem);
  const PackedProblem chained = chains.problem();
  CHECK((chained.jobs.is_in_birth_order() && chained.start_address == problem.start_address));
  for (const Bytes unit : {Bytes{1}, std::ranges::min(problem.jobs.alignments())}) {
    const Peak own = peak_when_padded(chained.jobs, unit);
    const Peak real = peak_when_padded(problem.jobs, unit);
    CHECK((own.load == real.load && own.time == real.time));
  }

  std::vector<Bytes> numbers(chained.jobs.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  const PackedColumn chain_of = std::move(chains).spread(PackedColumn(numbers));
  REQUIRE(chain_of.size() == problem.jobs.size());
  std::vector<Job> expected(numbers.size());
  std::size_t misfits = 0;
  problem.jobs.for_each([&](JobIndex index, const Job& job) {
    Job& chain = expected.at(chain_of[index]);
    if (chain.size == 0) return void(chain = job);
    if (job.lower < chain.upper || job.size != chain.size || job.alignment != chain.alignment)
      ++misfits;
    chain.upper = job.upper;
  });
  CHECK(misfits == 0);
  CHECK(JobList(expected) == chained.jobs);
  return chained.jobs.size() < problem.jobs.size();
}

}  // namespace

TEST_CASE("chains hold every job, and have the jobs' max load") {
  constexpr std::uint64_t kSeeds = test::kIsSanitized ? 5 : 60;
  std::uint64_t shortened = 0;
  for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    if (check_chains_of(run_of_brief_jobs(random, 60'000 + random.below(std::size_t{9000}))))
      ++shortened;
  }
  CHECK(shortened > kSeeds / 2);
}

TEST_CASE("chains are right across batches and stretches" * doctest::skip(test::kIsSanitized)) {
  Random random(1);
  CHECK(check_chains_of(run_of_brief_jobs(random, 3'000'000, 0.4)));
}

TEST_CASE("chains give up what they cannot shorten") {
  Random random(1);
  PackedProblem problem = run_of_brief_jobs(random, 60'000);
  SUBCASE("pins") { problem.pins = {{5, 64}}; }
  SUBCASE("another order") { problem.jobs.push_back({0, 1, 8}); }
  SUBCASE("lasting jobs") { problem = run_of_brief_jobs(random, 60'000, 0.9); }
  SUBCASE("always at max load") {
    problem = {};
    for (Time time = 0; time < 60'000; ++time)
      problem.jobs.push_back({time, time + 1, 8 + time % 2});
  }
  Chains chains(problem);
  CHECK(&chains.problem() == &problem);
  const PackedColumn offsets(problem.jobs.size(), 7);
  CHECK(std::move(chains).spread(offsets) == offsets);
}
