// The loads of a model that is not split, and the regions in which it could be.
#pragma once

#include "models/graph/sharing.h"
#include "models/split/region.h"

namespace idealloc {

// Of the first subgraph, in its present order. The layers' operators are among the graph's.
struct Regions {
  Regions(const Graph& graph, SharingRules rules, const std::vector<BuildIndex>& builds,
          const Layers& layers);
  Regions(const Regions&) = delete;
  Regions& operator=(const Regions&) = delete;

  std::vector<Bytes> during;  // By position, with the most scratch of any build.
  std::vector<Bytes> before;  // By position, and then after the last.
  std::vector<std::optional<Layer>> layer_at;
  std::vector<SplitRegion> all;  // By their first position.
};

}  // namespace idealloc
