// A model's arena: what must go into its head, and where TFLite Micro puts what a plan leaves open.
#pragma once

#include "core/constraints/problem.h"
#include "models/arena/model.h"

namespace idealloc {

// The tensors as jobs. Those that nothing uses are one whole gap.
struct TensorProblem {
  TensorProblem(const Model& model, const Timing& timing, Reuse reuse);

  PackedProblem problem;
  std::vector<TensorIndex> tensors;  // Per job.
  std::vector<TensorLink> sharing;   // The problem's links, and why.

  // Drops the links that these offsets, one per job, make no use of.
  void keep_links_used_by(const PackedColumn& offsets);
};

struct Scratch {
  Job job;     // Of the size that the kernel asks for.
  Bytes used;  // At least that.
  Moment moment;
};

// In the order in which the kernels ask for them.
std::vector<Scratch> scratch_of(const Graph& graph, const Timing& timing, BuildIndex build);

struct Arena {
  std::vector<Bytes> offsets;          // Per tensor; kNoOffset outside the head.
  std::vector<Bytes> scratch_offsets;  // As in scratch_of().
  Bytes head = 0;
  Bytes reach = 0;          // Above the head only if a kernel writes beyond its scratch buffer.
  bool is_corrupt = false;  // Such a kernel writes on a tensor.
};

// What TFLite Micro makes of these offsets, which may be none. It places the other tensors and the
// scratch buffers largest first, each as low as it fits.
Arena lay_out(const Graph& graph, const Timing& timing, const std::vector<Bytes>& given,
              BuildIndex build);

}  // namespace idealloc
