// TensorFlow Lite models, and the offline plans that TFLite Micro reads from their metadata.
#pragma once

#include "models/arena/model.h"
#include "models/split/split.h"

namespace idealloc {

// Throws Error, naming the place and the cause.
Model read_tflite(std::string name, std::string bytes, const ModelChoices& choices);

// The model's file, with its operators in their new order, its offsets, and a record of its
// options. No other byte is lost, and the weights keep their alignment.
std::string write_tflite(const Model& model);

// The model's file, with the split's operators in its first subgraph, and a plan that leaves all to
// the runtime. The weights are shared. Throws Error if a field of the file could not be kept.
std::string write_split_tflite(const Model& model, const Split& split, const SplitRecord& record);

}  // namespace idealloc
