#include "core/validator/certificate.h"

#include <cassert>

namespace idealloc {
namespace {

using std::to_string;

// Null if all hold.
const char* find_false_claim(const Claims& claims, const PackedProblem& problem,
                             const Findings& findings) {
  const Plan& said = claims.figures;
  Plan proven = said;
  judge(proven, claims.capacity);
  if (said.makespan != std::max(findings.makespan, claims.runtime_top))
    return "the makespan is not the plan's";
  // The measured load counts shared bytes once for each job, so links may lower the true one.
  const bool may_be_lower = claims.is_load_of_laxer_problem || !problem.links.empty();
  if (may_be_lower ? said.max_load > std::max(findings.peak.load, claims.runtime_top)
                   : said.max_load != findings.peak.load)
    return "max load is not the problem's";
  if (std::max(said.max_load, said.lower_bound) > said.makespan)
    return "a lower bound is above the makespan";
  if (said.optimal != proven.optimal) return "\"optimal\" does not follow from the lower bound";
  if (said.fit != proven.fit) return "the fit does not follow from the figures";
  return nullptr;
}

}  // namespace

void judge(Plan& figures, std::optional<Bytes> capacity) {
  const Bytes most = capacity.value_or(kMaxBytes);
  figures.optimal = figures.makespan == figures.lower_bound;
  figures.fit = figures.lower_bound > most ? Fit::Impossible : Fit::NotFound;
  if (figures.makespan <= most) figures.fit = Fit::Fits;
}

std::string name_fault(const Layout& layout, const Findings& findings) {
  assert(!findings.is_valid());
  const auto at = [&](JobIndex job) {
    return "job " + to_string(job) + " at offset " + to_string(layout.offsets[job]);
  };
  for (const auto* offences : {&findings.out_of_range, &findings.unplaced}) {
    if (offences->count > 0) return at(offences->first[0]) + " is out of range";
  }
  if (findings.collisions.count > 0) {
    const Collision& collision = findings.collisions.first[0];
    return at(collision.first) + " collides with " + at(collision.second) + " at time " +
           to_string(collision.lower);
  }
  if (findings.misplaced.count > 0) {
    const Link& alias = findings.misplaced.first[0];
    return at(alias.job) + " must lie " + to_string(alias.bytes) + " bytes inside " +
           at(alias.other);
  }
  if (findings.misaligned.count > 0) return at(findings.misaligned.first[0]) + " is misaligned";
  if (findings.over_capacity.count > 0)
    return at(findings.over_capacity.first[0]) + " exceeds the capacity";
  const Pin& pin = findings.moved.first.at(0);
  return at(pin.job) + " is pinned at " + to_string(pin.offset);
}

InvalidPlan::InvalidPlan(const Layout& layout, Findings found)
    : Error(name_fault(layout, found)), findings(std::move(found)) {}

Plan CertifiedPlan::plan() const {
  Plan whole = figures_;
  whole.offsets = offsets_.unpacked();
  return whole;
}

CertifiedPlan certify(const PackedProblem& problem, const PackedColumn& offsets,
                      const std::optional<Claims>& claims, unsigned threads) {
  if (offsets.size() != problem.jobs.size())
    throw Error(to_string(offsets.size()) + " offsets for " + to_string(problem.jobs.size()) +
                " jobs");
  const bool is_said_to_fit = claims && claims->figures.fit == Fit::Fits;
  const Layout layout{problem, offsets, is_said_to_fit ? claims->capacity : std::nullopt, threads};
  Findings findings = examine(layout);
  if (!findings.is_valid()) throw InvalidPlan(layout, std::move(findings));
  if (const char* claim = claims ? find_false_claim(*claims, problem, findings) : nullptr)
    throw Error(claim);
  return {offsets, claims ? claims->figures : Plan{}};
}

}  // namespace idealloc
