#include "models/split/regions.h"

#include "models/graph/step_costs.h"

namespace idealloc {
namespace {

// Longer regions have too wide a halo, or too many operators, to pay.
constexpr std::size_t kLongestRegion = 24;
// A model with hundreds of layers has only shorter ones tried, so that there are about this many.
constexpr std::size_t kMostRegions = 2000;
constexpr std::size_t kAlwaysTriedLength = 6;

class RegionFinder {
 public:
  RegionFinder(const Graph& graph, const Uses& uses, const Regions& regions)
      : graph_(graph),
        operators_(graph.subgraphs[0].operators),
        uses_(uses),
        regions_(regions),
        needed_until_(graph.tensors.size()) {
    for (std::size_t at = 0; at < operators_.size(); ++at) {
      for (const TensorIndex input : operators_[at].inputs) needed_until_[input] = at + 1;
    }
    for (TensorIndex tensor = 0; tensor < needed_until_.size(); ++tensor) {
      if (uses[tensor].is_kept) needed_until_[tensor] = SIZE_MAX;
    }
  }

  // Each of these operators is a layer.
  std::optional<SplitRegion> region_of(std::size_t first, std::size_t end, bool has_views) const {
    SplitRegion region{first, {}, {}, regions_.before[first], has_views};
    for (std::size_t at = first; at < end; ++at) {
      const TensorIndex output = operators_[at].outputs[0];
      const std::size_t until = needed_until_[output];
      if (!is_plain(output) || (at + 1 < end && (until == 0 || until > end))) return {};
      region.images.push_back(image_of(output, regions_.layer_at[at]->out_height));
    }
    for (std::size_t at = first; at < end; ++at) {
      if (!add_member(region, at, end)) return {};
    }
    return region;
  }

 private:
  bool is_plain(TensorIndex tensor) const {
    return uses_.is_plain(tensor) && !uses_[tensor].is_exposed;
  }

  SplitRegion::Image image_of(TensorIndex tensor, Bytes height) const {
    return {tensor, height, graph_.tensors[tensor].bytes / height};
  }

  bool add_member(SplitRegion& region, std::size_t position, std::size_t end) const {
    const Layer& layer = *regions_.layer_at[position];
    const auto place_of = [&](TensorIndex tensor) {
      return static_cast<std::size_t>(
          std::ranges::find(region.images, tensor, &SplitRegion::Image::tensor) -
          region.images.begin());
    };
    for (const TensorIndex input : operators_[position].inputs) {
      if (place_of(input) < end - region.first && std::ranges::count(layer.images, input) == 0)
        return false;
    }
    region.members.push_back({operators_[position].place_in_file, &layer, {}});
    for (const TensorIndex input : layer.images) {
      if (!is_plain(input)) return false;
      region.members.back().inputs.push_back(place_of(input));
      if (place_of(input) < region.images.size()) continue;
      SplitRegion::Image& image = region.images.emplace_back(image_of(input, layer.in_height));
      image.dies = region.has_views && needed_until_[input] <= end;
      if (image.dies) region.live_throughout -= graph_.tensors[input].size();
    }
    return true;
  }

  const Graph& graph_;
  const std::vector<Operator>& operators_;
  const Uses& uses_;
  const Regions& regions_;
  std::vector<std::size_t> needed_until_;  // By tensor: the position after its last reader.
};

}  // namespace

Regions::Regions(const Graph& graph, SharingRules rules, const std::vector<BuildIndex>& builds,
                 const Layers& layers) {
  const Subgraph& subgraph = graph.subgraphs[0];
  const std::size_t count = subgraph.operators.size();
  const Uses uses(graph, rules);
  during.resize(count);
  for (const BuildIndex build : builds) {
    const StepCosts costs(graph, subgraph, uses, std::vector<Bytes>(graph.subgraphs.size()), build);
    OperatorSet done(count);
    before = {costs.load_at_start()};
    for (JobIndex at = 0; at < count; done.add(at++)) {
      const StepCost cost = costs.cost(at, done);
      during[at] = std::max(during[at], before[at] + cost.during);
      before.push_back(before[at] + cost.change);
    }
  }
  for (const Operator& op : subgraph.operators)
    layer_at.push_back(layers.layer_of(op.place_in_file));
  const RegionFinder finder(graph, uses, *this);
  const std::size_t longest =
      std::clamp(kMostRegions / (count + 1), kAlwaysTriedLength, kLongestRegion);
  for (std::size_t first = 0; first < count; ++first) {
    const std::size_t last_end = std::min(count, first + longest);
    for (std::size_t end = first + 1; end <= last_end && layer_at[end - 1]; ++end) {
      if (auto region = finder.region_of(first, end, rules.reuse >= Reuse::Views))
        all.push_back(std::move(*region));
    }
  }
}

}  // namespace idealloc
