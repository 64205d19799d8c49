#include "models/arena/whole_arena.h"

#include "core/jobs/job.h"
#include "models/arena/arena.h"
#include "models/kernels/kernels.h"

namespace idealloc {
namespace {

// The runtime's allocator and planner, and the most that aligning its lists can waste.
constexpr Bytes kPointersOfRuntime = 31;
constexpr Bytes kPadding = 64;
// PyPI's build, which is the one that people run on a host, also keeps counts of its allocations.
constexpr Bytes kRecordingOnHost = 240;
// While it loads, it lists each scratch buffer that is asked for, and leaves room for twelve more.
constexpr Bytes kSpareRequests = 12;
// What its own planner needs for each buffer in the head, whether or not a plan places that.
constexpr Bytes kBytesOfPlanner = 40;

Bytes variable_bytes(const Graph& graph, const std::vector<Bytes>& offsets, Bytes pointer) {
  Bytes bytes = 0;
  for (TensorIndex index = 0; index < graph.tensors.size(); ++index) {
    if (graph.tensors[index].home == Tensor::Home::State &&
        (offsets.empty() || offsets[index] == kNoOffset))
      bytes += graph.tensors[index].size();
  }
  if (graph.resource_variables.empty()) return bytes;
  for (const Bytes size : graph.resource_variables) bytes += aligned_size(size);
  return bytes + 2 * kTensorAlignment +
         aligned_size(5 * pointer * std::ssize(graph.resource_variables));
}

// The model's inputs and outputs have full records too.
Bytes port_bytes(const Graph& graph, const Build& build) {
  Bytes bytes = 0;
  for (const auto* ports : {&graph.subgraphs[0].inputs, &graph.subgraphs[0].outputs}) {
    for (const TensorIndex port : *ports)
      bytes += build.pointer_size + tflite::bytes_of_full_record(build, graph.tensors[port].scales);
  }
  return bytes;
}

}  // namespace

WholeArena whole_arena_of(const Graph& graph, const std::vector<Bytes>& offsets, BuildIndex build,
                          Bytes head) {
  const Bytes pointer = kBuilds[build].pointer_size;
  const Bytes tensors = std::ssize(graph.tensors);
  WholeArena arena{.head = head, .variables = variable_bytes(graph, offsets, pointer)};
  arena.records =
      kPadding + (pointer == 8 ? kRecordingOnHost : 0) +
      (kPointersOfRuntime + (pointer == 8 ? 3 : 2) * std::ssize(graph.subgraphs)) * pointer +
      tensors * tflite::bytes_of_record(kBuilds[build]);

  // First it prepares each operator. The later ones have yet to add their tables.
  Bytes scratch_buffers = 0;
  Bytes added = 0;
  Bytes most_preparing = 0;  // With what was added up to then.
  for (const Subgraph& subgraph : graph.subgraphs) {
    for (const Operator& op : subgraph.operators) {
      const Kernel& kernel = op.kernel(build);
      const Bytes buffers = std::ssize(kernel.scratch) + kernel.empty_scratch;
      arena.channel_tables += kernel.channel_tables;
      arena.operators += kernel.persistent - kernel.channel_tables + pointer * buffers;
      added += kernel.added_in_prepare;
      most_preparing = std::max(most_preparing, added + kernel.preparing);
      scratch_buffers += buffers;
    }
  }
  // Then it plans, and last it makes the records of the inputs and outputs.
  const auto is_in_head = [&](const Tensor& tensor) {
    return tensor.is_planned() || (tensor.home == Tensor::Home::State && !offsets.empty());
  };
  const Bytes planning =
      (tensors + scratch_buffers) * (2 * pointer + 16) + 4 * std::ssize(graph.subgraphs) +
      kBytesOfPlanner * (std::ranges::count_if(graph.tensors, is_in_head) + scratch_buffers);
  const Bytes requests = (pointer + 8) * (scratch_buffers + kSpareRequests);
  const Bytes ports = port_bytes(graph, kBuilds[build]);
  arena.loading =
      std::max<Bytes>(requests + std::max(planning, most_preparing - added) - ports - head, 0);
  arena.records += ports;
  arena.records += aligned_size(arena.total()) - arena.total();
  return arena;
}

WholeArena whole_arena_of(const Graph& graph, const Timing& timing,
                          const std::vector<Bytes>& offsets, BuildIndex build) {
  return whole_arena_of(graph, offsets, build, lay_out(graph, timing, offsets, build).head);
}

}  // namespace idealloc
