#include <doctest/doctest.h>

#include "core/validator/certificate.h"

using namespace idealloc;

namespace {

// Two jobs of 4 bytes that are live together, with 2 bytes between them.
bool passes(const Claims& claims) {
  const PackedProblem problem = pack(Problem{{{0, 2, 4}, {1, 3, 4}}});
  const PackedColumn offsets(std::vector<Bytes>{0, 6});
  try {
    certify(problem, offsets, claims);
  } catch (const Error&) {
    return false;
  }
  return true;
}

Plan figures(Bytes makespan, Bytes max_load, Bytes lower_bound, bool optimal, Fit fit = Fit::Fits) {
  return {{}, makespan, max_load, lower_bound, optimal, fit};
}

}  // namespace

TEST_CASE("the validator takes only the figures that a valid plan bears out") {
  CHECK(passes({figures(10, 8, 8, false)}));
  CHECK(passes({figures(10, 8, 10, true)}));
  CHECK(passes({figures(12, 8, 8, false), {}, 12}));
  CHECK_FALSE(passes({figures(9, 8, 8, false)}));
  CHECK_FALSE(passes({figures(11, 8, 8, false)}));
  CHECK_FALSE(passes({figures(10, 11, 8, false)}));
  CHECK_FALSE(passes({figures(10, 7, 8, false)}));
  CHECK_FALSE(passes({figures(10, 9, 9, false)}));
  CHECK(passes({.figures = figures(10, 7, 8, false), .is_load_of_laxer_problem = true}));
  CHECK_FALSE(passes({.figures = figures(10, 9, 9, false), .is_load_of_laxer_problem = true}));
  CHECK_FALSE(passes({figures(10, 8, 11, false)}));
  CHECK_FALSE(passes({figures(10, 8, 9, true)}));
}

TEST_CASE("a capacity has one right verdict: impossible only below the lower bound") {
  for (const auto& [capacity, right] :
       {std::pair{7, Fit::Impossible}, {8, Fit::NotFound}, {9, Fit::NotFound}, {10, Fit::Fits}}) {
    for (const Fit said : {Fit::Fits, Fit::NotFound, Fit::Impossible})
      CHECK(passes({figures(10, 8, 8, false, said), capacity}) == (said == right));
  }
}
