#include "idealloc/constraints.h"

#include "core/constraints/problem.h"

namespace idealloc {

Constraints::Constraints() : lists_(std::make_unique<Lists>()) {}
Constraints::Constraints(const Constraints& other)
    : lists_(std::make_unique<Lists>(other.lists())) {}
Constraints::~Constraints() = default;

Constraints& Constraints::operator=(const Constraints& other) {
  if (this != &other) *lists_ = other.lists();
  return *this;
}

void Constraints::add_gap(JobIndex job, Time lower, Time upper, Bytes low, Bytes high) {
  lists_->gaps[job].push_back({lower, upper, low, high});
}

void Constraints::add_alias(JobIndex job, JobIndex host, Bytes offset) {
  lists_->links.push_back({Link::Kind::Alias, job, host, offset});
}

void Constraints::add_in_place(JobIndex job, JobIndex other) {
  lists_->links.push_back({Link::Kind::InPlace, job, other});
}

void Constraints::add_overlap(JobIndex job, JobIndex other, Bytes distance) {
  lists_->links.push_back({Link::Kind::Overlap, job, other, distance});
}

}  // namespace idealloc
