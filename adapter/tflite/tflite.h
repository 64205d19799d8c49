// TensorFlow Lite models, and the offline plans that TFLite Micro reads from their metadata.
#pragma once

#include "adapter/model/model.h"
#include "adapter/streams/source.h"

namespace idealloc {

bool is_tflite(Input& input);

// Throws Error, naming the place and the cause.
Model read_tflite(std::string name, std::string bytes, const ModelFlags& flags);

// The model's file, with its operators in their new order, its offsets, and a record of its
// options. No other byte is lost, and the weights keep their alignment.
std::string write_tflite(const Model& model);

}  // namespace idealloc
