// A model's first subgraph, with some of its layers run band by band.
//
//     input --slice--> band 1 --conv--conv--> rows 1 --+
//           --slice--> band 2 --conv--conv--> rows 2 --+--join--> the rest of the model
#pragma once

#include <span>

#include "models/split/layers.h"

namespace idealloc {

// Some rows of an image. In the split model, it is a tensor of its own.
struct Strip {
  TensorIndex image;
  Rows rows;
  bool is_original = false;  // It is the image itself, which the rest of the model uses too.
};

using StripIndex = std::uint32_t;

struct SplitStep {
  enum class Kind { Whole, Run, Slice, Join };

  Kind kind;
  // Of the first two kinds: its place in the file, or an ExplicitPadding's number.
  JobIndex op = 0;
  // These are unused in an operator that stays whole. A run has an input for each of its images.
  StripIndex output = 0;
  std::uint8_t input_count = 0;
  std::array<StripIndex, kMostJoined> input_list = {};

  std::span<const StripIndex> inputs() const { return {input_list.data(), input_count}; }
  void add_input(StripIndex strip) { input_list.at(input_count++) = strip; }
};

struct Split {
  std::vector<Strip> strips;
  std::vector<SplitStep> steps;  // In the order in which they run.
};

}  // namespace idealloc
