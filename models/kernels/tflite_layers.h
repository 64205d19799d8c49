// A TFLite model's layers, and what TFLite Micro's kernels take to run them in bands.
#pragma once

#include "models/kernels/kernels.h"
#include "models/split/layers.h"

namespace idealloc::tflite {

// The operator that copies rows out of such an image. GATHER does it a row at a time, where
// STRIDED_SLICE goes pixel by pixel, but TFLite Micro's takes only 8-bit integers and floats.
std::string_view slicing_kind(const Operand& image);

// The amounts of a PAD or PADV2, for one run of it.
std::vector<std::int32_t> amounts_for(const Node& node, const LayerRun& run);

// The instructions that the graph takes on this build, if each operator runs once.
double work_of(const Graph& graph, BuildIndex build);

// The nodes, which are those of the graph's first subgraph, must outlive it.
class TfliteLayers final : public Layers {
 public:
  TfliteLayers(const Nodes& nodes, const Graph& graph, Kernels kernels, Reuse reuse);

  std::optional<Layer> layer_of(JobIndex op) const override;
  Price price_of_run(JobIndex op, const LayerRun& run) const override;
  Price price_of_slice(TensorIndex image, Bytes rows) const override;
  Price price_of_join(TensorIndex image, Bytes rows) const override;

 private:
  // `tensors` is how many it adds to the model.
  Price price_of(const Node& node, Bytes tensors) const;
  Price price_of_copy(const Node& node, Bytes tensors) const;

  const Nodes& nodes_;
  Reuse reuse_;
  std::vector<BuildIndex> builds_;
  std::vector<double> work_by_build_;
  bool copies_uint8_ = false;
};

}  // namespace idealloc::tflite
