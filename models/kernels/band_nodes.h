#pragma once

// A TFLite model's operators as layers, and the operators that only its bands have.

#include <map>

#include "models/kernels/node.h"
#include "models/split/layers.h"

namespace idealloc::tflite {

// The axis along which an image's rows lie: the height, or the width if the height is 1, as in
// Keras's Conv1D. 0 if the operand is no image.
Bytes row_axis(const Operand& operand);
// The image with only so many rows.
Operand with_rows(Operand image, Bytes rows);

// The operator that copies rows out of such an image. GATHER does it a row at a time, where
// STRIDED_SLICE goes pixel by pixel, but TFLite Micro's takes only 8-bit integers and floats.
std::string_view slicing_kind(const Operand& image);
// The amounts of a PAD or PADV2, for one run of it.
std::vector<std::int32_t> amounts_for(const Node& node, const LayerRun& run);

// The nodes of a subgraph, which must outlive it. After them come a PAD and a VALID convolution for
// each SAME one, and after their operands the padded images.
class BandNodes {
 public:
  explicit BandNodes(const Nodes& nodes);
  BandNodes(const BandNodes&) = delete;
  BandNodes& operator=(const BandNodes&) = delete;

  const Node& node(JobIndex op) const;
  const Operand& operand(TensorIndex tensor) const;
  // Nothing if the operator must run whole.
  std::optional<Layer> layer_of(JobIndex op) const;

  // The model's own operator or tensor that this one is made from, or is.
  JobIndex original_node(JobIndex op) const;
  TensorIndex original_operand(TensorIndex tensor) const;

 private:
  struct Rewrite {
    std::vector<std::int32_t> amounts;
    Operand amounts_operand;
    Operand image;
    Node padding;
    Node window;
  };

  void add_rewrite(JobIndex op);

  const Nodes& nodes_;
  JobIndex node_count_;
  TensorIndex operand_count_;
  std::map<JobIndex, Rewrite> rewrites_;  // By the place of the SAME convolution.
};

}  // namespace idealloc::tflite
