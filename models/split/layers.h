// What splitting needs to know of a model, whatever its format and its runtime.
//
// An image is a tensor whose rows lie one after another in memory. A sequence is one too, with a
// row for each step in time. A layer is an operator that can make some rows of its output from some
// rows of its inputs.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "core/jobs/job.h"
#include "models/graph/graph.h"

namespace idealloc {

// From `first` up to, but without, `end`.
struct Rows {
  Bytes first = 0;
  Bytes end = 0;

  Bytes count() const { return end - first; }
  bool empty() const { return end <= first; }
  auto operator<=>(const Rows&) const = default;
};

// One run of a layer. It may make more rows than were wanted, and those may be wrong.
struct LayerRun {
  Rows reads;
  Rows makes;
};

// A window that reaches beyond its input can be rewritten as two layers: one that pads, and a
// window that stays inside. A band then computes no row just to throw it away. The model has
// neither these operators nor the image between them, so their numbers lie beyond its own.
struct ExplicitPadding {
  JobIndex padding;
  JobIndex window;
  TensorIndex image;
  Bytes row_bytes;
};

struct Layer {
  std::vector<TensorIndex> images;  // The inputs that it reads by rows. It reads any others whole.
  Bytes in_height = 0;
  Bytes out_height = 0;
  Bytes reach = 1;  // How many rows of the input one row of the output depends on.
  Bytes stride = 1;
  bool is_padded = false;  // Its windows are centred on the input, and reach beyond it.
  Bytes added_above = 0;   // If it only adds rows around its input: how many come first.
  bool is_view = false;    // It only gives its input another shape, with the same rows.
  std::optional<ExplicitPadding> explicit_padding = {};

  // The shortest run that gets these rows right.
  LayerRun run_for(Rows wanted) const;
};

// Instructions, as a share of those of the whole model, on each of a few builds of the runtime. If
// there are fewer, the last is repeated.
struct WorkShares {
  std::array<float, 8> by_build = {};

  float highest() const { return std::ranges::max(by_build); }
  void add(const WorkShares& other, float sign = 1) {
    for (std::size_t at = 0; at < by_build.size(); ++at) by_build[at] += sign * other.by_build[at];
  }
};

// What one operator costs. The bytes are the most of any build.
struct Price {
  Bytes scratch = 0;
  Bytes persistent = 0;  // With the runtime's records of it and its output.
  WorkShares work = {};
  // If the output may lie on an input that dies: how far below that it must start.
  std::optional<Bytes> distance = {};
  bool is_impossible = false;  // Some build cannot run it, or gets it wrong.
};

// Of the first subgraph. Operators are named by their places in the file.
class Layers {
 public:
  virtual ~Layers() = default;

  // Nothing if the operator must run whole.
  virtual std::optional<Layer> layer_of(JobIndex op) const = 0;
  virtual bool have_same_shape(TensorIndex one, TensorIndex other) const = 0;
  virtual Price price_of_whole(JobIndex op) const = 0;
  virtual Price price_of_run(JobIndex op, const LayerRun& run) const = 0;
  // Of copying so many rows out of the image.
  virtual Price price_of_slice(TensorIndex image, Bytes rows) const = 0;
  // Of putting so many rows of it together.
  virtual Price price_of_join(TensorIndex image, Bytes rows) const = 0;
};

// How many pieces one operator can put together.
inline constexpr std::size_t kMostJoined = 10;

}  // namespace idealloc
