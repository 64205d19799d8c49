#include "core/constraints/families.h"

#include <array>
#include <map>

namespace idealloc {
namespace {

using std::to_string;

void check_link(const JobList& jobs, const Link& link, const JobNames& names) {
  if (std::max(link.job, link.other) >= jobs.size()) {
    throw Error("a constraint names job " + to_string(std::max(link.job, link.other)) +
                ", but there is no such job");
  }
  const bool is_alias = link.kind == Link::Kind::Alias;
  if (link.bytes < 0) {
    throw Error(names.subject(link.job) + " has the negative " +
                (is_alias ? "alias offset " : "overlap distance ") + to_string(link.bytes));
  }
  if (is_alias && link.bytes > jobs[link.other].size - jobs[link.job].size) {
    throw Error(names.subject(link.job) + " sticks out of " + names.mention(link.other) +
                ": it has " + to_string(jobs[link.job].size) + " bytes at " +
                to_string(link.bytes) + ", and that has only " + to_string(jobs[link.other].size));
  }
}

// `path` leads from a job back to it.
[[noreturn]] void refuse_cycle(std::span<const Link* const> path, const JobNames& names) {
  constexpr std::size_t kNamed = 5;
  std::string text = names.subject(path[0]->job) + " is in a cycle: it";
  for (std::size_t at = 0; at < std::min(path.size(), kNamed); ++at) {
    constexpr std::array kVerbs{" is an alias of ", " is in place of ", " overlaps "};
    text += (at > 0 ? ", which" : "") +
            (kVerbs[static_cast<std::size_t>(path[at]->kind)] + names.mention(path[at]->other));
  }
  throw Error(text + (path.size() > kNamed ? ", and so on" : ""));
}

// Calls visit(link) for each link after all those of its other job. `links` are sorted by job.
template <typename Visit>
void visit_in_order(std::span<const Link> links, std::size_t jobs, const JobNames& names,
                    Visit visit) {
  enum class State : std::uint8_t { New, OnPath, Done };
  std::vector<State> states(jobs);
  std::vector<const Link*> path;
  const auto enter = [&](JobIndex job) {
    const auto first = std::ranges::lower_bound(links, job, {}, &Link::job);
    const bool has_links = first != links.end() && first->job == job;
    states[job] = has_links ? State::OnPath : State::Done;
    if (has_links) path.push_back(&*first);
  };
  for (const Link& start : links) {
    if (states[start.job] == State::New) enter(start.job);
    while (!path.empty()) {
      const Link& link = *path.back();
      if (states[link.other] == State::OnPath)
        refuse_cycle({std::ranges::find(path, link.other, &Link::job), path.end()}, names);
      if (states[link.other] == State::New) {
        enter(link.other);
        continue;
      }
      visit(link);
      if (++path.back() != links.data() + links.size() && path.back()->job == link.job) continue;
      states[link.job] = State::Done;
      path.pop_back();
    }
  }
}

}  // namespace

Families::Families(const PackedProblem& problem, const JobNames& names)
    : problem_(problem),
      roots_(identity_order(problem.jobs.size())),
      lifts_(roots_.size()),
      begins_(roots_.size() + 1) {
  std::vector<Link> aliases;
  for (const Link& link : problem.links) {
    check_link(problem.jobs, link, names);
    if (link.kind == Link::Kind::Alias) aliases.push_back(link);
  }
  std::ranges::stable_sort(aliases, {}, &Link::job);
  if (const auto twice = std::ranges::adjacent_find(aliases, {}, &Link::job);
      twice != aliases.end())
    throw Error(names.subject(twice->job) + " is an alias twice");
  visit_in_order(aliases, roots_.size(), names, [&](const Link& link) {
    roots_[link.job] = roots_[link.other];
    lifts_[link.job] = lifts_[link.other] + link.bytes;
  });
  members_ = order_by(roots_.size(), [&](JobIndex job) { return roots_[job]; });
  for (const JobIndex root : roots_) ++begins_[root + 1];
  std::partial_sum(begins_.begin(), begins_.end(), begins_.begin());

  for (JobIndex root = 0; root < roots_.size(); ++root) {
    if (members_of(root).size() > 1) alignment_of(root, names);
  }
  const Permits permits(problem.links);
  visit_in_order(permits.all(), roots_.size(), names,
                 [&](const Link& link) { check_permit(link, permits, names); });
}

// A permit also says that the two are disjoint otherwise.
void Families::check_permit(const Link& link, const Permits& permits, const JobNames& names) const {
  const Bytes rise = lifts_[link.job] - lifts_[link.other];
  if (roots_[link.job] != roots_[link.other] || permits.allow(link.job, link.other, rise) ||
      !meet(used_windows(problem_, link.job), used_windows(problem_, link.other), rise))
    return;
  throw Error(names.subject(link.job) + " may overlap " + names.mention(link.other) +
              (link.kind == Link::Kind::InPlace
                   ? " only at the same offset"
                   : " only from " + to_string(link.bytes) + " bytes below it") +
              ", but aliases put it " + to_string(std::abs(rise)) +
              (rise < 0 ? " bytes below" : " bytes above"));
}

Alignment Families::alignment_of(JobIndex root, const JobNames& names) const {
  Alignment common{problem_.jobs[root].alignment};
  for (const JobIndex job : members_of(root)) {
    const Bytes unit = problem_.jobs[job].alignment;
    const auto next = common_alignment(common, Alignment{unit}.from_below(lifts_[job]));
    if (!next) {
      throw Error(names.subject(job) + " cannot be aligned to " + to_string(unit) + ": it lies " +
                  to_string(lifts_[job]) + " bytes inside " + names.mention(root) +
                  ", against the alignment of that or of its other aliases");
    }
    common = *next;
  }
  return common;
}

std::vector<Pin> Families::all_pins(const JobNames& names) const {
  std::map<JobIndex, Pin> by_root;
  const auto refuse = [&](const Pin& pin, const std::string& cause) {
    throw Error(names.subject(pin.job) + " is pinned at " + to_string(pin.offset) + cause);
  };
  for (const Pin& pin : problem_.pins) {
    const Pin& first = by_root.try_emplace(roots_[pin.job], pin).first->second;
    if (pin.offset - lifts_[pin.job] != first.offset - lifts_[first.job]) {
      refuse(pin, " and " + names.mention(first.job) + " at " + to_string(first.offset) +
                      ", but as aliases they are " +
                      to_string(std::abs(lifts_[pin.job] - lifts_[first.job])) + " bytes apart");
    }
  }
  std::vector<Pin> pins;
  for (const auto& [root, pin] : by_root) {
    const Bytes start = pin.offset - lifts_[pin.job];
    if (start < 0 || start > kMaxBytes - problem_.jobs[root].size)
      refuse(pin, ", which puts " + names.mention(root) + " out of range, at " + to_string(start));
    for (const JobIndex job : members_of(root)) {
      pins.push_back({job, start + lifts_[job]});
      if (job != pin.job &&
          !is_aligned(problem_.start_address, pins.back().offset, problem_.jobs[job].alignment))
        refuse(pin, ", against the alignment of " + names.mention(job));
    }
  }
  return pins;
}

Bytes Families::least_makespan() const {
  Bytes top = 0;
  for (const Pin& pin : all_pins()) top = std::max(top, pin.offset + problem_.jobs[pin.job].size);
  for (JobIndex root = 0; root < roots_.size(); ++root) {
    if (roots_[root] != root) continue;
    const Bytes lowest = alignment_of(root).padding_at(problem_.start_address);
    top = std::max(top, saturating_add(lowest, problem_.jobs[root].size));
  }
  return top;
}

PackedColumn pinned_offsets(const PackedProblem& problem, const JobNames& names) {
  PackedColumn offsets(problem.jobs.size(), kNoOffset);
  for (const Pin& pin : problem.links.empty() ? problem.pins : Families(problem).all_pins(names))
    offsets.set(pin.job, pin.offset);
  return offsets;
}

}  // namespace idealloc
