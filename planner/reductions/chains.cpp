#include "planner/indexes/load_tree.h"
#include "planner/model/approximate.h"
#include "planner/reductions/reduction.h"

namespace idealloc {
namespace {

// Numbers the classes, which reach down from their largest size.
std::vector<std::uint32_t> size_classes(const Instance& instance, double tolerance) {
  std::vector<std::uint32_t> class_of(instance.size());
  std::uint32_t number = 0;
  Bytes least = kMaxBytes;
  for (const JobIndex job :
       order_by(instance.size(), [&](JobIndex at) { return -instance.items[at].size; })) {
    const Bytes size = instance.items[job].size;
    if (size < least) {
      ++number;
      least = size - scaled(size, tolerance);
    }
    class_of[job] = number;
  }
  return class_of;
}

class Linker {
 public:
  Linker(const IndexedInstance& indexed, const ChainRule& rule)
      : instance_(indexed.instance),
        rule_(rule),
        typical_size_(indexed.typical_size),
        max_load_(indexed.max_load),
        class_of_(size_classes(instance_, rule.size_tolerance)),
        idle_(*std::ranges::max_element(class_of_) + 1),
        used_(reserved_loads(indexed.loads)),
        result_() {
    result_.instance = select_items(instance_, {});
    result_.instance.obstacles = instance_.obstacles;
    result_.item_of.resize(instance_.size());
  }

  void birth(JobIndex job) {
    const Item& item = instance_.items[job];
    Order& idle = idle_[class_of_[job]];
    std::vector<Item>& chains = result_.instance.items;
    // The chain that fell idle last has the shortest gap.
    if (!idle.empty() && extend(chains[idle.back()], item)) {
      result_.item_of[job] = idle.back();
      idle.pop_back();
    } else {
      result_.item_of[job] = static_cast<JobIndex>(chains.size());
      chains.push_back(item);
    }
  }

  void death(JobIndex job) { idle_[class_of_[job]].push_back(result_.item_of[job]); }

  Reduction finish() {
    recut_sections(result_.instance);
    return std::move(result_);
  }

 private:
  // The slack that gaps may not have counts as used.
  LoadTree reserved_loads(std::vector<Bytes> loads) const {
    for (Bytes& load : loads) load = max_load_ - scaled(max_load_ - load, rule_.slack_share);
    return LoadTree(loads);
  }

  bool extend(Item& chain, const Item& item) {
    const Span gap{chain.end, item.first};
    const Bytes size = std::max(chain.size, item.size);
    if (gap.length() > 0) {
      // A small job's gap costs little, and every job less makes passes faster.
      const double allowed = rule_.max_gap * std::max(1.0, ratio(typical_size_, size));
      if (gap.length() > allowed * (chain.length() + item.length()) ||
          used_.max(gap) > max_load_ - size)
        return false;
      used_.add(gap, size);
    }
    chain = {{chain.first, item.end}, size};
    return true;
  }

  const Instance& instance_;
  ChainRule rule_;
  Bytes typical_size_;
  Bytes max_load_;
  std::vector<std::uint32_t> class_of_;
  std::vector<Order> idle_;  // Per class.
  LoadTree used_;
  Reduction result_;
};

}  // namespace

ChainRule ChainRule::draw(Random& random) {
  return {random.chance(0.6) ? 0 : log_uniform(random, 0.002, 0.02),
          log_uniform(random, 0.003, 0.3), uniform(random, 0.15, 0.6)};
}

Reduction link_chains(const IndexedInstance& indexed, const ChainRule& rule, Meter& meter) {
  const Instance& instance = indexed.instance;
  Linker linker(indexed, rule);
  bool going = meter.spend(60 * Work{instance.size()});
  traverse_events(
      instance.size(), [&](JobIndex job) { return instance.items[job].first; },
      [&](JobIndex job) { return instance.items[job].end; },
      [&](JobIndex job) {
        if ((going = going && meter.spend(200))) linker.birth(job);
      },
      [&](JobIndex job) {
        if (going) linker.death(job);
      });
  return going ? linker.finish() : Reduction{};
}

}  // namespace idealloc
