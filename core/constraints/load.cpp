#include "core/constraints/load.h"

#include "core/jobs/sweep.h"

namespace idealloc {
namespace {

// Between larger families, a permit is taken to be usable, which only lowers the load.
constexpr std::size_t kMostPairsCompared = 4096;

// Bytes that are in use for some time, or that a permit saves then.
struct Term {
  Time lower;
  Time upper;
  Bytes bytes;
  const Link* permit;  // Null if they are in use.
};

// A permit is useless if taking it would overwrite a view that is still live.
bool is_usable(const PackedProblem& problem, const Families& families, const Permits& permits,
               const Link& link) {
  const auto members = families.members_of(families.root_of(link.job));
  const auto others = families.members_of(families.root_of(link.other));
  if (members.data() == others.data()) return false;
  if (link.kind != Link::Kind::InPlace || members.size() * others.size() > kMostPairsCompared)
    return true;
  for (const JobIndex a : members) {
    for (const JobIndex b : others) {
      Bytes rise = 0;
      if (!__builtin_sub_overflow(families.lift_of(a) - families.lift_of(link.job),
                                  families.lift_of(b) - families.lift_of(link.other), &rise) &&
          conflict(problem.jobs[a], problem.jobs[b]) && !permits.allow(a, b, rise) &&
          meet(used_windows(problem, a), used_windows(problem, b), rise))
        return false;
    }
  }
  return true;
}

Bytes most_shared(const Link& link, const Window& used, const Window& other) {
  if (link.kind == Link::Kind::InPlace)
    return std::min(used.high, other.high) - std::max(used.low, other.low);
  return std::min({used.high - used.low, other.high - other.low,
                   std::max<Bytes>(used.high - link.bytes, 0) - other.low});
}

// No job's permits save more than its size between them.
class CappedSum {
 public:
  explicit CappedSum(const JobList& jobs) : jobs_(jobs), sums_(jobs.size()) {}

  __int128_t total() const { return total_; }
  void add(JobIndex job, Bytes change) {
    const __int128_t cap = jobs_[job].size;
    total_ -= std::min(sums_[job], cap);
    total_ += std::min(sums_[job] += change, cap);
  }

 private:
  const JobList& jobs_;
  std::vector<__int128_t> sums_;
  __int128_t total_ = 0;
};

JobList add_up(const JobList& jobs, const std::vector<Term>& terms) {
  JobList loads;
  __int128_t used = 0;
  CappedSum saved_by(jobs);
  CappedSum saved_on(jobs);
  std::optional<Time> last_change;
  const auto change = [&](Time time, Bytes bytes, const Link* permit) {
    if (last_change && *last_change != time) {
      if (used > kMaxBytes) refuse_load(*last_change);
      const __int128_t load = used - std::min({saved_by.total(), saved_on.total(), used});
      loads.push_back({*last_change, time, static_cast<Bytes>(load)});
    }
    last_change = time;
    if (permit == nullptr) return void(used += bytes);
    saved_by.add(permit->job, bytes);
    saved_on.add(permit->other, bytes);
  };
  sweep(
      terms.size(), [&](JobIndex at) { return terms[at].lower; },
      [&](JobIndex at) { return terms[at].upper; },
      [&](JobIndex at) { change(terms[at].lower, terms[at].bytes, terms[at].permit); },
      [&](JobIndex at) { change(terms[at].upper, -terms[at].bytes, terms[at].permit); });
  return loads;
}

// Disjoint, and counted from the root's offset.
std::vector<Window> windows_of_family(const PackedProblem& problem, const Families& families,
                                      JobIndex root) {
  std::vector<Window> windows;
  for (const JobIndex job : families.members_of(root)) {
    const Bytes lift = families.lift_of(job);
    for (const Window& used : used_windows(problem, job))
      windows.push_back({used.lower, used.upper, used.low + lift, used.high + lift});
  }
  return united(std::move(windows));
}

}  // namespace

JobList load_over_time(const PackedProblem& problem, const Families& families, Sharing sharing) {
  std::vector<Term> terms;
  const auto add = [&](Time lower, Time upper, Bytes bytes, const Link* permit) {
    if (bytes > 0) terms.push_back({lower, upper, bytes, permit});
  };
  for (JobIndex root = 0; root < problem.jobs.size(); ++root) {
    for (const Window& used : windows_of_family(problem, families, root))
      add(used.lower, used.upper, used.high - used.low, nullptr);
  }
  const Permits permits(problem.links);
  for (const Link& link : permits.all()) {
    if (sharing == Sharing::AliasesOnly || !is_usable(problem, families, permits, link)) continue;
    for_each_conflict(used_windows(problem, link.job), used_windows(problem, link.other),
                      [&](const Window& used, const Window& other) {
                        add(std::max(used.lower, other.lower), std::min(used.upper, other.upper),
                            most_shared(link, used, other), &link);
                      });
  }
  return add_up(problem.jobs, terms);
}

Bytes max_load_of(const PackedProblem& problem) {
  return find_peak(load_over_time(problem, Families(problem))).load;
}

}  // namespace idealloc
