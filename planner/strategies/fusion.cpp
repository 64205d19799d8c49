#include <map>

#include "planner/strategies/reductions.h"
#include "planner/strategies/search.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

// Rectangles only ever get added; one that is part of another has a parent, which comes later.
class Fuser {
 public:
  Fuser(const Instance& instance, Random random, Meter& meter)
      : instance_(instance),
        random_(random),
        meter_(meter),
        free_(identity_order(instance.size())) {
    for (const FreeJob& buffer : instance.jobs) rectangles_.push_back({buffer});
  }

  // The joins that can be wrong wait until no surer one is left.
  Reduction run() {
    while (meter_.spend(300 * free_.size())) {
      random_.shuffle(free_);
      if (!stack_equal_spans() && !join_closed_groups() && !join_successors()) break;
    }
    return finish();
  }

 private:
  static constexpr JobIndex kFree = UINT32_MAX;

  struct Rectangle : FreeJob {
    JobIndex parent = kFree;
    Bytes lift = 0;
  };

  void join(const Order& parts, const Offsets& lifts) {
    FreeJob whole{rectangles_[parts[0]], 0};
    for (std::size_t at = 0; at < parts.size(); ++at) {
      Rectangle& part = rectangles_[parts[at]];
      whole = {{std::min(whole.first, part.first), std::max(whole.end, part.end)},
               std::max(whole.size, lifts[at] + part.size)};
      part.parent = static_cast<JobIndex>(rectangles_.size());
      part.lift = lifts[at];
    }
    made_.push_back(static_cast<JobIndex>(rectangles_.size()));
    rectangles_.push_back({whole});
  }

  bool is_free(JobIndex rectangle) const { return rectangles_[rectangle].parent == kFree; }

  // Returns whether anything was joined.
  bool end_round() {
    std::erase_if(free_, [&](JobIndex rectangle) { return !is_free(rectangle); });
    free_.insert(free_.end(), made_.begin(), made_.end());
    return !std::exchange(made_, {}).empty();
  }

  bool stack_equal_spans() {
    sort_by(free_, [&](JobIndex at) {
      return std::uint64_t{rectangles_[at].first} << 32 | rectangles_[at].end;
    });
    for (std::size_t begin = 0, end = 0; begin < free_.size(); begin = end) {
      Order parts;
      Offsets lifts;
      for (Bytes height = 0;
           end < free_.size() && Span(rectangles_[free_[end]]) == rectangles_[free_[begin]];
           ++end) {
        parts.push_back(free_[end]);
        lifts.push_back(height);
        height += rectangles_[free_[end]].size;
      }
      if (parts.size() > 1) join(parts, lifts);
    }
    return end_round();
  }

  bool join_successors() {
    std::multimap<std::pair<Section, Bytes>, JobIndex> starting;
    for (const JobIndex at : free_)
      starting.emplace(std::pair(rectangles_[at].first, rectangles_[at].size), at);
    for (const JobIndex at : free_) {  // In order of first section, so a successor is still free.
      if (!is_free(at)) continue;
      Order parts{at};
      for (auto next = starting.end();
           (next = starting.find({rectangles_[parts.back()].end, rectangles_[at].size})) !=
           starting.end();
           starting.erase(next)) {
        parts.push_back(next->second);
      }
      if (parts.size() > 1) join(parts, Offsets(parts.size()));
    }
    return end_round();
  }

  // Within a filled rectangle, as many bytes start as end at every border. So from one border, take
  // all that touch it; and so on from every inner border where the group is not yet in balance.
  bool grow_group(Section seed, const std::vector<Order>& touching, Order& group) {
    std::map<Section, Bytes> balance;
    for (Section border = seed;;) {
      const std::size_t before = group.size();
      if (touching[border].size() > Tuning::kMostJobsFused) return false;
      for (const JobIndex at : touching[border]) {
        if (!is_free(at)) return false;
        if (std::ranges::find(group, at) != group.end()) continue;
        group.push_back(at);
        balance[rectangles_[at].first] += rectangles_[at].size;
        balance[rectangles_[at].end] -= rectangles_[at].size;
      }
      meter_.spend(100 * touching[border].size());
      if (group.size() == before || group.size() > Tuning::kMostJobsFused || balance[border] != 0)
        return false;
      const auto open = std::find_if(std::next(balance.begin()), std::prev(balance.end()),
                                     [](const auto& entry) { return entry.second != 0; });
      if (open == std::prev(balance.end())) return true;
      border = open->first;
    }
  }

  void join_if_it_tiles(const Order& group) {
    Instance tiles;
    for (const JobIndex at : group) tiles.jobs.push_back(rectangles_[at]);
    recut_sections(tiles);
    Search search(tiles, random_.fork(group[0]));
    Meter search_meter(Tuning::kWorkPerFusedGroup, meter_.interrupt());
    Search::Outcome outcome = Search::Outcome::Restart;
    while (outcome == Search::Outcome::Restart) {
      search.start(section_loads(tiles.jobs, tiles.sections)[0]);
      outcome = search.resume(search_meter);
    }
    meter_.spend(search_meter.spent() + 3000);
    if (outcome == Search::Outcome::Found) join(group, search.placement().offsets);
  }

  bool join_closed_groups() {
    std::vector<Order> touching(instance_.sections + 1);
    for (const JobIndex at : free_) {
      touching[rectangles_[at].first].push_back(at);
      touching[rectangles_[at].end].push_back(at);
    }
    meter_.spend(20 * touching.size());
    for (Section border = 1; border < instance_.sections; ++border) {
      Order group;
      if (grow_group(border, touching, group)) join_if_it_tiles(group);
    }
    return end_round();
  }

  Reduction finish() {
    Reduction result{{{}, {}, instance_.obstacles, instance_.base, instance_.sections},
                     Order(rectangles_.size()),
                     Offsets(rectangles_.size())};
    for (std::size_t at = rectangles_.size(); at-- > 0;) {
      const Rectangle& rectangle = rectangles_[at];
      if (rectangle.parent == kFree) {
        result.merged_into[at] = result.instance.size();
        result.instance.jobs.push_back(rectangle);
      } else {
        result.merged_into[at] = result.merged_into[rectangle.parent];
        result.lift[at] = result.lift[rectangle.parent] + rectangle.lift;
      }
    }
    result.merged_into.resize(instance_.size());
    result.lift.resize(instance_.size());
    recut_sections(result.instance);
    return result;
  }

  const Instance& instance_;
  Random random_;
  Meter& meter_;
  std::vector<Rectangle> rectangles_;
  Order free_;
  Order made_;  // In this round.
};

}  // namespace

Reduction fuse_rectangles(const Instance& instance, Random random, Meter& meter) {
  return Fuser(instance, random, meter).run();
}

}  // namespace idealloc
