// The runs of operators that can be split into bands, and how they are found.
#pragma once

#include <map>
#include <memory>
#include <numeric>

#include "models/graph/sharing.h"
#include "models/split/layers.h"

namespace idealloc {

// Layers::price_of_...(), asked once for each height. The layers must outlive it.
class PriceList {
 public:
  explicit PriceList(const Layers& layers) : layers_(layers) {}

  const Price& run(JobIndex op, const LayerRun& run) {
    return look_up(runs_, op, run.makes.count(), [&] { return layers_.price_of_run(op, run); });
  }
  // Of the operator as the model has it. No run makes 0 rows, so that place is free.
  const Price& whole(JobIndex op) {
    return look_up(runs_, op, 0, [&] { return layers_.price_of_whole(op); });
  }
  const Price& slice(TensorIndex image, Bytes rows) {
    return look_up(slices_, image, rows, [&] { return layers_.price_of_slice(image, rows); });
  }
  const Price& join(TensorIndex image, Bytes rows) {
    return look_up(joins_, image, rows, [&] { return layers_.price_of_join(image, rows); });
  }

 private:
  using ByRows = std::vector<std::unique_ptr<const Price>>;

  template <typename Ask>
  static const Price& look_up(std::vector<ByRows>& all, JobIndex subject, Bytes rows, Ask ask) {
    if (subject >= all.size()) all.resize(subject + 1);
    ByRows& known = all[subject];
    if (rows >= std::ssize(known)) known.resize(rows + 1);
    if (!known[rows]) known[rows] = std::make_unique<const Price>(ask());
    return *known[rows];
  }

  const Layers& layers_;
  std::vector<ByRows> runs_;
  std::vector<ByRows> slices_;
  std::vector<ByRows> joins_;
};

// Layers in a row, of which only the last has an output that is needed elsewhere.
struct SplitRegion {
  struct Image {
    TensorIndex tensor;
    Bytes height;
    Bytes row_bytes;
    bool dies = false;            // Of an input: nothing after the region needs it.
    bool is_padded_copy = false;  // Making its rows again costs no more than keeping them.

    // A view must start at a multiple of this many rows, to be aligned.
    Bytes aligned_rows() const { return kTensorAlignment / std::gcd(row_bytes, kTensorAlignment); }
  };
  struct Member {
    JobIndex op;  // Its place in the file.
    const Layer* layer;
    std::vector<std::size_t> inputs;  // Positions in `images`, one for each of the layer's.
  };

  std::size_t first = 0;           // The position of its first operator.
  std::vector<JobIndex> replaced;  // The model's operators, by their places in the file.
  // What runs in each band: those, but for needless views, and perhaps with explicit padding.
  std::vector<Member> members;
  std::vector<Image> images;  // The output of each member, and then the region's inputs.
  Bytes live_throughout = 0;  // The bytes that are live throughout.
  bool has_views = true;      // If not, each slice and each join is a copy.

  std::size_t end() const { return first + replaced.size(); }
  bool pads_explicitly() const { return std::ranges::any_of(images, &Image::is_padded_copy); }
  const Image& output() const { return images[members.size() - 1]; }
};

// The loads of a model that is not split, and the regions in which it could be.
// Of the first subgraph, in its present order. The layers' operators are among the graph's.
struct Regions {
  // With `pads_explicitly`, each region is also there with that rewrite.
  Regions(const Graph& graph, SharingRules rules, const std::vector<BuildIndex>& builds,
          const Layers& layers, bool pads_explicitly);
  Regions(const Regions&) = delete;
  Regions& operator=(const Regions&) = delete;

  std::vector<Bytes> during;  // By position, with the most scratch of any build.
  std::vector<Bytes> before;  // By position, and then after the last.
  std::vector<std::optional<Layer>> layer_at;
  std::map<JobIndex, Layer> rewritten_layers;  // Those that an ExplicitPadding names.
  std::vector<SplitRegion> all;                // By their first position.
};

}  // namespace idealloc
