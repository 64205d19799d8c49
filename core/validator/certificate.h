// The last check, which every plan passes before it reaches a file or the caller of plan().
#pragma once

#include "core/validator/rules.h"
#include "idealloc/plan.h"

namespace idealloc {

// What is going to be said of a plan. It is all about the problem that certify() is given.
struct Claims {
  Plan figures;  // Without offsets.
  std::optional<Bytes> capacity = {};
  Bytes runtime_top = 0;  // A model's runtime adds buffers of its own, up to here.
  // Max load is that of a laxer problem, such as the trace before its sizes were rounded up.
  bool is_load_of_laxer_problem = false;
};

// Sets `optimal` and `fit` to what the makespan and the lower bound prove.
void judge(Plan& figures, std::optional<Bytes> capacity);

// Thrown for a plan that breaks a rule. Its message names one fault, by the jobs' numbers.
class InvalidPlan : public Error {
 public:
  InvalidPlan(const Layout& layout, Findings found);

  Findings findings;
};

// One fault of a plan that has any, by the jobs' numbers.
std::string name_fault(const Layout& layout, const Findings& findings);

// Only certify() can make one.
class CertifiedPlan {
 public:
  // With its offsets, and with the figures that were claimed.
  Plan plan() const;

 private:
  friend CertifiedPlan certify(const PackedProblem&, const PackedColumn&,
                               const std::optional<Claims>&, unsigned);
  CertifiedPlan(const PackedColumn& offsets, Plan figures)
      : offsets_(offsets), figures_(std::move(figures)) {}

  const PackedColumn& offsets_;
  Plan figures_;
};

// Throws InvalidPlan if the offsets break a rule, and Error if a claim is false or contradicts
// another. Offsets from elsewhere come without claims. The offsets must outlive the result.
CertifiedPlan certify(const PackedProblem& problem, const PackedColumn& offsets,
                      const std::optional<Claims>& claims, unsigned threads = 1);

}  // namespace idealloc
