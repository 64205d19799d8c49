// A .tflite file's tensors, with TFLite Micro's sizes.
#pragma once

#include "models/kernels/node.h"
#include "models/tflite/file.h"

namespace idealloc::tflite {

// "int8". The type is one that read_operand() has taken.
std::string type_name(std::int8_t type);

// Throws Error for a dynamic shape, an unknown type and an impossible size.
Operand read_operand(const File& file, const fb::Tensor& tensor, TensorIndex index);

// Throws Error for a negative extent or an impossible size.
void set_shape(Operand& operand, std::vector<Bytes> shape);

// Throws Error if the input of a model leaves an axis open. The first may be: converters leave the
// batch open by default, and TFLite Micro then runs the shape that is given.
void require_static_input(const fb::Tensor& tensor, const Operand& operand);

Tensor::Home home_of(const fb::Tensor& tensor, const Operand& operand);

// Names that are empty or repeated get their subgraph and index: "conv#0:12". `starts` has the
// first tensor of each subgraph.
void make_names_unique(std::vector<Tensor>& tensors, const std::vector<TensorIndex>& starts);

}  // namespace idealloc::tflite
