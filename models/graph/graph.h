// A model as memory sees it, whatever its format: operators that read and write tensors.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

// Each level allows all that those before it do.
enum class Reuse { None, Views, InPlace, Overlap };
inline const std::vector<std::string_view> kReuseNames{"none", "views", "in-place", "overlap"};
inline std::string_view name_of(Reuse reuse) {
  return kReuseNames[static_cast<std::size_t>(reuse)];
}

using TensorIndex = JobIndex;

inline constexpr Bytes kTensorAlignment = 16;
inline Bytes aligned_size(Bytes bytes, Bytes alignment = kTensorAlignment) {
  return (bytes + alignment - 1) / alignment * alignment;
}

struct Tensor {
  enum class Home {
    Arena,
    Elsewhere,  // A constant, or a handle.
    State,      // It lasts from one run to the next.
  };

  std::string name;  // Unique.
  Bytes bytes = 0;
  Home home = Home::Arena;
  bool is_left_to_runtime = false;     // A plan must give it no offset.
  Bytes alignment = kTensorAlignment;  // The same for all tensors of a graph.
  std::string pool = {};               // If its compiler has given it one.
  std::string origin = {};  // Where in the user's program it comes from, if that is known.
  std::size_t scales = 0;   // Of its quantization.

  Bytes size() const { return aligned_size(bytes, alignment); }
  bool is_planned() const { return home == Home::Arena && bytes > 0; }
};

// An operator's first output may lie on this input: as a view of it, in its place, or starting at
// least `distance` bytes below it.
struct Share {
  Reuse needs;
  TensorIndex input;
  Bytes distance = 0;
};

// One of an operator's tensors holds the same bytes as a stretch of another: a slice of its input,
// or an input of a concatenation. It may lie there, as a view.
struct TensorPart {
  TensorIndex part;
  TensorIndex whole;
  Bytes offset;
};

// Which of a runtime's builds is meant. A format whose runtime is not known has only build 0.
using BuildIndex = std::size_t;

// What the code that runs an operator needs of memory, in one build of the runtime.
struct Kernel {
  // As a Share's distance, for the first input. Nothing if the two may not overlap.
  std::optional<Bytes> overlap_distance = {};
  std::vector<Bytes> scratch = {};  // The buffers that it asks for, to use while it runs.
  Bytes empty_scratch = 0;          // How many more it asks for, of no size.
  Bytes first_scratch_used = 0;     // A faulty kernel writes more than it asked for.
  Bytes persistent = 0;             // What it keeps outside the head.
  Bytes channel_tables = 0;         // The part of that which has a scale for each channel.
  Bytes added_in_prepare = 0;  // The part that it gets only when its turn comes to be prepared.
  Bytes preparing = 0;         // What it borrows of the head while the model is being loaded.
  std::string lack = {};       // If the build cannot run the operator: "CONV_2D of uint8".
  // If its results depend on where its tensors lie: why. "reads beyond its buffers"
  std::string_view defect = {};
  bool is_wrong = false;  // Wherever they lie, its results differ from those of the other kernels.
  double work = 0;        // About how many instructions it takes.
};

struct Operator {
  std::string kind;
  JobIndex place_in_file = 0;
  std::vector<TensorIndex> inputs = {};
  std::vector<TensorIndex> outputs = {};
  std::vector<Share> shares = {};
  std::vector<TensorPart> parts = {};
  std::vector<Kernel> kernels = {};     // By build; none if they are not known.
  std::vector<std::size_t> calls = {};  // Subgraphs.
  bool has_effects = false;             // Such operators keep their order.
  // The one variable that it reads or, with effects, changes. Other effects may change any.
  std::string variable = {};
  bool is_unknown = false;  // It may even write to its inputs.
  bool moves_data = true;   // If not, it only needs its inputs to exist, as for their shapes.

  const Kernel& kernel(BuildIndex build) const {
    static const Kernel unknown;
    return build < kernels.size() ? kernels[build] : unknown;
  }
};

// No other subgraph names its tensors.
struct Subgraph {
  std::vector<TensorIndex> inputs;
  std::vector<TensorIndex> outputs;
  std::vector<Operator> operators;
};

// The first subgraph is the one that is run.
struct Graph {
  std::vector<Tensor> tensors;
  std::vector<Subgraph> subgraphs;
  std::vector<Bytes> resource_variables = {};  // Their sizes. They are no tensors.

  // Of the operators in all subgraphs.
  std::set<std::string> kinds() const {
    std::set<std::string> all;
    for (const Subgraph& subgraph : subgraphs) {
      for (const Operator& op : subgraph.operators) all.insert(op.kind);
    }
    return all;
  }
};

}  // namespace idealloc
