#include "planner/shapes/clusters.h"

namespace idealloc {
namespace {

struct TimedItem {
  Bytes size;
  Alignment alignment;
  std::size_t windows_end;
};

// The windows are the clusters' in turn, then the obstacles.
Instance cut_up(const std::vector<TimedItem>& jobs, const std::vector<Window>& windows,
                Bytes start_address) {
  std::vector<Obstacle> pieces;
  pieces.reserve(windows.size());
  for (const Window& window : windows) pieces.push_back({{}, window.low, window.high});
  Instance instance;
  instance.base = static_cast<std::uint64_t>(start_address);
  instance.sections = cut_sections(
      windows.size(), [&](JobIndex at) { return windows[at].lower; },
      [&](JobIndex at) { return windows[at].upper; },
      [&](JobIndex at) -> Span& { return pieces[at]; });
  auto begin = pieces.begin();
  for (const auto& [size, alignment, windows_end] : jobs) {
    const auto end = pieces.begin() + static_cast<std::ptrdiff_t>(windows_end);
    instance.jobs.push_back({{begin->first, end[-1].end}, size});
    instance.alignments.push_back(alignment.unit);
    if (end - begin > 1 || begin->high - begin->low < size || alignment.phase != 0) {
      instance.outlines.resize(jobs.size());
      instance.outlines[instance.size() - 1] = {{begin, end}, alignment.phase};
    }
    begin = end;
  }
  instance.obstacles.assign(begin, pieces.end());
  std::ranges::stable_sort(instance.obstacles, {}, &Obstacle::low);
  drop_implied_alignments(instance);
  return instance;
}

}  // namespace

Clusters::Clusters(const PackedProblem& problem, const Families& families, const Permits& permits)
    : problem_(problem),
      permits_(permits),
      ground_(static_cast<JobIndex>(problem.jobs.size())),
      clusters_(ground_ + 1),
      cluster_of_(ground_),
      lifts_(ground_) {
  for (JobIndex job = 0; job < ground_; ++job) {
    cluster_of_[job] = families.root_of(job);
    lifts_[job] = families.lift_of(job);
  }
  for (const Pin& pin : families.all_pins()) {
    cluster_of_[pin.job] = ground_;
    lifts_[pin.job] = pin.offset;
  }
  for (JobIndex job = 0; job < ground_; ++job) {
    Cluster& cluster = clusters_[cluster_of_[job]];
    cluster.jobs.push_back(job);
    cluster.high = std::max(cluster.high, lifts_[job] + problem.jobs[job].size);
    if (cluster_of_[job] == job) cluster.alignment = families.alignment_of(job);
  }
}

bool Clusters::collide(const Cluster& moved, Bytes shift, Cluster& target) {
  const JobList& jobs = problem_.jobs;
  for (const JobIndex job : std::span(target.jobs).subspan(target.by_birth.size())) {
    target.by_birth.emplace(jobs[job].lower, job);
    target.longest_life = std::max(target.longest_life, distance(jobs[job].lower, jobs[job].upper));
  }
  for (const JobIndex job : moved.jobs) {
    const Job buffer = jobs[job];
    for (auto at = target.by_birth.lower_bound(buffer.upper); at != target.by_birth.begin();) {
      const auto [born, other] = *--at;
      if (born < buffer.lower && distance(born, buffer.lower) >= target.longest_life) break;
      const Bytes rise = lifts_[job] + shift - lifts_[other];
      if (jobs[other].upper > buffer.lower && !permits_.allow(job, other, rise) &&
          meet(used_windows(problem_, job), used_windows(problem_, other), rise))
        return true;
    }
  }
  return false;
}

bool Clusters::join(const Link& link, Bytes tallest) {
  JobIndex from = cluster_of_[link.job];
  JobIndex into = cluster_of_[link.other];
  if (from == into ||
      std::max({clusters_[from].high - clusters_[from].low,
                clusters_[into].high - clusters_[into].low, link.bytes}) >= kMostUncheckedBytes)
    return false;
  // From the one origin to the other. An overlap goes further down if its alignment must.
  Bytes shift = lifts_[link.other] - link.bytes - lifts_[link.job];
  if (link.kind == Link::Kind::Overlap) {
    const auto address_of = [&](JobIndex cluster, JobIndex other) {
      return cluster == ground_
                 ? Alignment{clusters_[other].alignment.unit, -problem_.start_address}
                 : clusters_[cluster].alignment;
    };
    const Alignment moving = address_of(from, into);
    const Alignment other = address_of(into, from);
    shift -=
        modulo(__int128_t{shift} + moving.phase - other.phase, std::gcd(moving.unit, other.unit));
    if (lifts_[link.job] + shift + problem_.jobs[link.job].size <= lifts_[link.other]) return false;
  }
  if (from == ground_ ||
      (into != ground_ && clusters_[from].jobs.size() > clusters_[into].jobs.size())) {
    std::swap(from, into);
    shift = -shift;
  }
  Cluster& moved = clusters_[from];
  Cluster& target = clusters_[into];
  const Bytes low = std::min(target.low, moved.low + shift);
  const Bytes high = std::max(target.high, moved.high + shift);
  const auto alignment = common_alignment(target.alignment, moved.alignment.from_below(shift));
  if (!alignment ||
      high - low > std::max({tallest, target.high - target.low, moved.high - moved.low}) ||
      (into == ground_ && (low < 0 || alignment->padding_at(problem_.start_address) != 0)) ||
      collide(moved, shift, target))
    return false;
  for (const JobIndex job : moved.jobs) {
    cluster_of_[job] = into;
    lifts_[job] += shift;
    target.jobs.push_back(job);
  }
  target.low = low;
  target.high = high;
  if (into != ground_) target.alignment = *alignment;
  moved = {};
  return true;
}

std::vector<Window> Clusters::windows_of(const Cluster& cluster) const {
  std::vector<Window> windows;
  for (const JobIndex job : cluster.jobs) {
    const Bytes lift = lifts_[job] - cluster.low;
    for (const Window& used : used_windows(problem_, job))
      windows.push_back({used.lower, used.upper, used.low + lift, used.high + lift});
  }
  return united(std::move(windows));
}

Clusters::Shapes Clusters::shapes() const {
  Shapes shapes{{}, Order(ground_, Shapes::kFixed), lifts_, clusters_[ground_].high};
  std::vector<TimedItem> jobs;
  std::vector<Window> windows;
  for (const Cluster& cluster : std::span(clusters_).first(ground_)) {
    if (cluster.jobs.empty()) continue;
    const Bytes size = cluster.high - cluster.low;
    const Alignment alignment = cluster.alignment.from_below(-cluster.low);
    std::vector<Window> used_by_cluster = windows_of(cluster);
    const Bytes start = used_by_cluster.empty() ? alignment.padding_at(problem_.start_address) : 0;
    for (const JobIndex job : cluster.jobs) {
      shapes.lifts[job] = saturating_add(start, lifts_[job] - cluster.low);
      if (!used_by_cluster.empty()) shapes.cluster_of[job] = static_cast<JobIndex>(jobs.size());
    }
    if (used_by_cluster.empty()) {
      shapes.fixed_top = std::max(shapes.fixed_top, saturating_add(start, size));
      continue;
    }
    if (std::ranges::max(used_by_cluster, {}, &Window::low).low > 0 ||
        std::ranges::max(used_by_cluster, {}, &Window::high).high < size) {
      shapes.is_grounded = false;
      used_by_cluster = united(std::move(used_by_cluster), true);
    }
    windows.insert(windows.end(), used_by_cluster.begin(), used_by_cluster.end());
    jobs.push_back({size, alignment, windows.size()});
  }
  std::ranges::copy(windows_of(clusters_[ground_]), std::back_inserter(windows));
  shapes.instance = cut_up(jobs, windows, problem_.start_address);
  return shapes;
}

Offsets Clusters::Shapes::offsets_of_jobs(const Placement& placement) const {
  Offsets offsets = lifts;
  for (JobIndex job = 0; job < offsets.size(); ++job) {
    if (cluster_of[job] != kFixed) offsets[job] += placement.offsets[cluster_of[job]];
  }
  return offsets;
}

}  // namespace idealloc
