// TensorFlow Lite models, and the offline plans that TFLite Micro reads from their metadata.
#pragma once

#include "models/arena/model.h"

namespace idealloc {

// Throws Error, naming the place and the cause.
Model read_tflite(std::string name, std::string bytes, const ModelChoices& choices);

// The model's file, with its operators in their new order, its offsets, and a record of its
// options. No other byte is lost, and the weights keep their alignment.
std::string write_tflite(const Model& model);

}  // namespace idealloc
