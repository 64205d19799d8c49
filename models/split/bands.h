// Turns a region into the steps that run it band by band, and says what those cost.
#pragma once

#include "models/split/regions.h"
#include "models/split/split.h"

namespace idealloc {

struct BandStyle {
  // A window needs rows from both sides of a border between bands: the halo. The later band either
  // computes those again, or is handed a copy of them, which takes more operators.
  bool keeps_halo = false;
  // The bands go from the last row to the first. The input is then freed from its far end.
  bool goes_up = false;
};

struct BandCost {
  Bytes peak = 0;
  Bytes persistent = 0;
  WorkShares work = {};
  bool is_impossible = false;

  // What runs before or after it.
  void add(const BandCost& other) {
    peak = std::max(peak, other.peak);
    persistent += other.persistent;
    work.add(other.work);
    is_impossible = is_impossible || other.is_impossible;
  }
};

// Within it, rows count in the direction in which the bands go. The arguments must outlive it.
class Bands {
 public:
  Bands(const SplitRegion& region, BandStyle style, PriceList& prices);

  // The cost of a further band, up to this row of the output.
  BandCost try_band(Bytes end);
  void add_band(Bytes end);
  // Once all rows are done. Returns the cost of all, less that of the operators that they replace.
  BandCost finish();
  // After that.
  void append_to(Split& split) const;

 private:
  static constexpr StripIndex kNone = UINT32_MAX;

  struct Piece {
    std::size_t image;
    Rows rows;
  };
  struct Progress {
    Bytes made = 0;         // No row before this is made again, if the halo is kept.
    Bytes needed_from = 0;  // No later band needs a row before this.
    StripIndex halo = kNone;
  };
  struct State {
    Bytes done = 0;
    std::vector<Progress> images;
  };
  // Both by image.
  struct Needs {
    std::vector<Rows> wanted;
    std::vector<Rows> fresh;  // Those of them that must be computed.
  };
  // The steps of a band during which a piece is live.
  struct Life {
    std::size_t first = 0;
    std::size_t last = 0;
    Bytes bytes = 0;          // Those that it alone keeps live.
    StripIndex host = kNone;  // If it is a view: the piece whose bytes it shows.
    bool is_joined = false;
    bool is_of_input = false;
    std::size_t counted_to = 0;  // Of a host: the last step for which it or a view is counted.
  };

  Rows in_band_direction(std::size_t image, Rows rows) const;
  Bytes bytes_of(StripIndex piece) const {
    return pieces_[piece].rows.count() * region_.images[pieces_[piece].image].row_bytes;
  }
  bool keeps_halo(std::size_t image) const {
    return style_.keeps_halo && !region_.images[image].is_padded_copy;
  }
  bool is_whole(StripIndex piece) const { return piece < region_.images.size(); }
  StripIndex result() const { return holders_[region_.members.size() - 1]; }
  void find_needed_rows(Rows wanted, State& state, Needs& needs) const;

  StripIndex add_step(SplitStep step, std::size_t image, Rows rows);
  StripIndex slice(StripIndex piece, Rows rows);
  StripIndex join(std::span<const StripIndex> pieces);
  StripIndex slice_input(std::size_t image);
  StripIndex run(std::size_t member);
  void emit(Bytes end);

  const Price& price_of(const SplitStep& step);
  void find_lives();
  void find_view(const SplitStep& slice);
  Bytes saving_of(std::size_t step, const Price& price) const;
  BandCost measure();

  const SplitRegion& region_;
  BandStyle style_;
  PriceList& prices_;
  State state_;
  BandCost total_;
  std::vector<Piece> pieces_;  // The first ones are the images, whole.
  std::vector<SplitStep> steps_;
  std::vector<StripIndex> results_;  // Of each band.

  // Of the band that was emitted last.
  State next_;
  Needs needs_;
  Needs later_needs_;
  std::size_t first_step_ = 0;
  StripIndex first_piece_ = 0;
  std::vector<StripIndex> holders_;  // By image: the piece that has the wanted rows.
  std::vector<Life> lives_;          // By piece.
  std::vector<Bytes> changes_;       // Of the load, before each step.
};

}  // namespace idealloc
