#include "models/kernels/kernel_sets.h"

#include <algorithm>

#include "core/jobs/job.h"

namespace idealloc {

std::string name_of(const Build& build) {
  return std::string(name_of(build.set))
      .append(build.is_usual() ? "" : " built ")
      .append(build.variation);
}

bool includes(Kernels whole, Kernels part) {
  return whole == part || whole == Kernels::All ||
         (whole == Kernels::CmsisNn &&
          (part == Kernels::CmsisNnDsp || part == Kernels::CmsisNnHelium));
}

std::vector<BuildIndex> builds_of(Kernels kernels) {
  std::vector<BuildIndex> builds;
  for (BuildIndex build = 0; build < kBuilds.size(); ++build) {
    if (includes(kernels, kBuilds[build].set)) builds.push_back(build);
  }
  return builds;
}

std::vector<BuildIndex> usual_builds_of(Kernels kernels) {
  std::vector<BuildIndex> builds = builds_of(kernels);
  std::erase_if(builds, [](BuildIndex build) { return !kBuilds[build].is_usual(); });
  return builds;
}

std::vector<BuildIndex> planned_builds_of(Kernels kernels) {
  std::vector<BuildIndex> builds = builds_of(kernels);
  std::erase_if(builds, [](BuildIndex build) { return kBuilds[build].is_arduino; });
  return builds;
}

std::vector<Kernels> subsets_of(Kernels kernels) {
  std::vector<Kernels> subsets;
  for (std::size_t number = 0; number < kKernelsNames.size(); ++number) {
    const auto part = static_cast<Kernels>(number);
    if (part != kernels && includes(kernels, part)) subsets.push_back(part);
  }
  return subsets;
}

void allow_overlaps(Graph& graph, Kernels kernels) {
  const std::vector<BuildIndex> builds = builds_of(kernels);
  for (Subgraph& subgraph : graph.subgraphs) {
    for (Operator& op : subgraph.operators) {
      std::erase_if(op.shares, [](const Share& share) { return share.needs == Reuse::Overlap; });
      Bytes distance = 0;
      for (const BuildIndex build : builds)
        distance = std::max(distance, op.kernel(build).overlap_distance.value_or(kMaxBytes));
      if (distance < kMaxBytes) op.shares.push_back({Reuse::Overlap, op.inputs[0], distance});
    }
  }
}

}  // namespace idealloc
