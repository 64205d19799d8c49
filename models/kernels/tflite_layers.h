// A TFLite model's layers, and what TFLite Micro's kernels take to run them in bands.
#pragma once

#include "models/kernels/band_nodes.h"
#include "models/kernels/kernels.h"
#include "models/split/layers.h"

namespace idealloc::tflite {

// The instructions that the graph takes on this build, if each operator runs once.
double work_of(const Graph& graph, BuildIndex build);

// The nodes, which are those of the graph's first subgraph, must outlive it.
class TfliteLayers final : public Layers {
 public:
  TfliteLayers(const Nodes& nodes, const Graph& graph, Kernels kernels, Reuse reuse);

  std::optional<Layer> layer_of(JobIndex op) const override { return nodes_.layer_of(op); }
  bool have_same_shape(TensorIndex one, TensorIndex other) const override;
  Price price_of_whole(JobIndex op) const override;
  Price price_of_run(JobIndex op, const LayerRun& run) const override;
  Price price_of_slice(TensorIndex image, Bytes rows) const override;
  Price price_of_join(TensorIndex image, Bytes rows) const override;

 private:
  // `tensors` is how many it adds to the model.
  Price price_of(const Node& node, Bytes tensors) const;
  Price price_of_copy(const Node& node, Bytes tensors) const;

  BandNodes nodes_;
  Reuse reuse_;
  std::vector<BuildIndex> builds_;
  std::vector<double> work_by_build_;
  bool copies_uint8_ = false;
};

}  // namespace idealloc::tflite
