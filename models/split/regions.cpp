#include "models/split/regions.h"

#include <set>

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
    SplitRegion region{first, {}, {}, {}, regions_.before[first], has_views};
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
    region.replaced.push_back(operators_[position].place_in_file);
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

// Converters put a RESHAPE or two between the layers of a sequence. A band needs none that leads to
// another, or back to the same shape.
void drop_needless_views(SplitRegion& region, const Layers& layers) {
  std::vector<SplitRegion::Member>& members = region.members;
  for (std::size_t at = 0; at + 1 < members.size();) {
    const std::size_t source = members[at].inputs[0];
    const auto needs_its_shape = [&](const SplitRegion::Member& reader) {
      return !reader.layer->is_view && std::ranges::count(reader.inputs, at) > 0;
    };
    if (!members[at].layer->is_view ||
        (std::ranges::any_of(members, needs_its_shape) &&
         !layers.have_same_shape(region.images[source].tensor, region.images[at].tensor))) {
      ++at;
      continue;
    }
    members.erase(members.begin() + static_cast<std::ptrdiff_t>(at));
    region.images.erase(region.images.begin() + static_cast<std::ptrdiff_t>(at));
    for (SplitRegion::Member& member : members) {
      for (std::size_t& input : member.inputs) {
        if (input == at) input = source;
        if (input > at) --input;
      }
    }
  }
}

// Rewrites the windows that reach over at least so many rows.
SplitRegion with_explicit_padding(SplitRegion region, Bytes reach,
                                  const std::map<JobIndex, Layer>& layers) {
  std::vector<SplitRegion::Member>& members = region.members;
  for (std::size_t at = members.size(); at-- > 0;) {
    if (!members[at].layer->explicit_padding || members[at].layer->reach < reach) continue;
    const auto [padding, window, image, row_bytes] = *members[at].layer->explicit_padding;
    for (SplitRegion::Member& member : members) {
      for (std::size_t& input : member.inputs) input += input >= at ? 1 : 0;
    }
    const std::vector<std::size_t> inputs = members[at].inputs;
    members[at] = {window, &layers.at(window), {at}};
    members.insert(members.begin() + static_cast<std::ptrdiff_t>(at),
                   {padding, &layers.at(padding), inputs});
    region.images.insert(region.images.begin() + static_cast<std::ptrdiff_t>(at),
                         {image, layers.at(padding).out_height, row_bytes, false, true});
  }
  return region;
}

// One with all windows rewritten, and one with only the tallest, which throw the most rows away.
void add_rewrites(const SplitRegion& region, Regions& regions) {
  std::set<Bytes> reaches;
  for (const SplitRegion::Member& member : region.members) {
    if (member.layer->explicit_padding) reaches.insert(member.layer->reach);
  }
  if (reaches.empty()) return;
  for (const Bytes reach : std::set{*reaches.begin(), *reaches.rbegin()})
    regions.all.push_back(with_explicit_padding(region, reach, regions.rewritten_layers));
}

}  // namespace

Regions::Regions(const Graph& graph, SharingRules rules, const std::vector<BuildIndex>& builds,
                 const Layers& layers, bool pads_explicitly) {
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
  for (const Operator& op : subgraph.operators) {
    const auto& layer = layer_at.emplace_back(layers.layer_of(op.place_in_file));
    if (!layer || !layer->explicit_padding) continue;
    for (const JobIndex part : {layer->explicit_padding->padding, layer->explicit_padding->window})
      rewritten_layers.emplace(part, *layers.layer_of(part));
  }
  const RegionFinder finder(graph, uses, *this);
  const std::size_t longest =
      std::clamp(kMostRegions / (count + 1), kAlwaysTriedLength, kLongestRegion);
  for (std::size_t first = 0; first < count; ++first) {
    const std::size_t last_end = std::min(count, first + longest);
    for (std::size_t end = first + 1; end <= last_end && layer_at[end - 1]; ++end) {
      auto region = finder.region_of(first, end, rules.reuse >= Reuse::Views);
      if (!region) continue;
      drop_needless_views(*region, layers);
      all.push_back(*region);
      if (pads_explicitly) add_rewrites(*region, *this);
    }
  }
}

}  // namespace idealloc
