// What a band costs. The peak is an estimate: it counts live bytes, and leaves it to the planner to
// find a place for them.
#include "models/split/bands.h"

namespace idealloc {

const Price& Bands::price_of(const SplitStep& step) {
  const auto& [image, rows] = pieces_[step.output];
  const TensorIndex tensor = region_.images[image].tensor;
  if (step.kind == SplitStep::Kind::Slice) return prices_.slice(tensor, rows.count());
  if (step.kind == SplitStep::Kind::Join) return prices_.join(tensor, rows.count());
  const Piece& input = pieces_[step.inputs()[0]];
  return prices_.run(step.op, tensor, {turned(input.image, input.rows), turned(image, rows)});
}

// A slice that will be joined lies inside the join, and so is a copy.
void Bands::find_view(const SplitStep& slice) {
  const StripIndex source = slice.inputs()[0];
  const auto& [image, rows] = pieces_[slice.output];
  const SplitRegion::Image& whole = region_.images[image];
  Life& life = lives_[slice.output];
  if (is_whole(source)) {
    const Bytes own_rows = std::min(rows.end, next_.images[image].needed_from) - rows.first;
    life.bytes = whole.dies ? std::max<Bytes>(own_rows, 0) * whole.row_bytes : 0;
    life.is_of_input = true;
    return;
  }
  const Bytes skipped = turned(image, rows).first - turned(image, pieces_[source].rows).first;
  if (life.is_joined || skipped % whole.aligned_rows() != 0) return;
  life.host = lives_[source].host == kNone ? source : lives_[source].host;
  life.bytes = std::min(life.bytes, lives_[source].bytes);
}

void Bands::find_lives() {
  const std::span steps = std::span(steps_).subspan(first_step_);
  lives_.resize(pieces_.size());
  for (const Progress& progress : state_.images) {
    if (progress.halo != kNone) lives_[progress.halo] = {.bytes = bytes_of(progress.halo)};
  }
  for (std::size_t at = 0; at < steps.size(); ++at) {
    lives_[steps[at].output] = {at, at, aligned_size(bytes_of(steps[at].output))};
    for (const StripIndex input : steps[at].inputs()) {
      lives_[input].last = at;
      lives_[input].is_joined |= steps[at].kind == SplitStep::Kind::Join;
    }
  }
  const auto hand_on = [&](StripIndex piece) {
    lives_[piece].last = steps.size();
    lives_[piece].is_joined = true;
  };
  hand_on(result());
  for (const Progress& progress : next_.images) {
    if (progress.halo != kNone) hand_on(progress.halo);
  }
  for (const SplitStep& step : steps) {
    if (step.kind == SplitStep::Kind::Slice && region_.has_views) find_view(step);
  }
}

// The bytes that the step's output shares with inputs that die there.
Bytes Bands::saving_of(std::size_t step, const Price& price) const {
  const SplitStep& current = steps_[first_step_ + step];
  Bytes saving = 0;
  Bytes offset = 0;
  for (const StripIndex input : current.inputs()) {
    const Life& life = lives_[input];
    const Life& host = life.host == kNone ? life : lives_[life.host];
    const bool dies = life.last == step && host.counted_to == step;
    if (current.kind == SplitStep::Kind::Join && region_.has_views) {
      if (dies && offset % kTensorAlignment == 0) saving += life.bytes;
      offset += bytes_of(input);
    } else if (current.kind == SplitStep::Kind::Slice) {
      // What the source has beyond the slice then lies where the next rows will.
      if (dies && region_.has_views && !style_.goes_up && !host.is_of_input &&
          lives_[current.output].host == kNone &&
          pieces_[input].rows.first == pieces_[current.output].rows.first)
        saving = lives_[current.output].bytes;
    } else if (dies && price.distance && life.bytes >= bytes_of(input)) {
      // The region's input and output each have one place. Going up, the rows below the one and
      // above the other are still in use.
      const int fixed = int{host.is_of_input} + int{current.output == result()};
      if (fixed == 0 || (fixed == 1 && !(style_.goes_up && *price.distance > 0)))
        saving = std::min(life.bytes, lives_[current.output].bytes - *price.distance);
    }
  }
  return saving;
}

BandCost Bands::measure() {
  find_lives();
  const std::size_t steps = steps_.size() - first_step_;
  changes_.assign(steps + 2, 0);
  // A view counts only once its host is dead.
  const auto count = [&](StripIndex piece) {
    Life& life = lives_[piece];
    Life& host = life.host == kNone ? life : lives_[life.host];
    const std::size_t first = life.host == kNone ? life.first : host.counted_to + 1;
    if (first > life.last) return;
    changes_[first] += life.bytes;
    changes_[life.last + 1] -= life.bytes;
    host.counted_to = life.last;
  };
  Bytes load = region_.bystanders + state_.done * region_.output().row_bytes;
  for (std::size_t at = 0; at < region_.images.size(); ++at) {
    const SplitRegion::Image& image = region_.images[at];
    if (image.dies) load += (image.height - next_.images[at].needed_from) * image.row_bytes;
    if (state_.images[at].halo != kNone) count(state_.images[at].halo);
  }
  for (StripIndex piece = first_piece_; piece < pieces_.size(); ++piece) count(piece);

  // Each move reads from one end of the free space, and writes to the other. The first reads from
  // the input's end, and the last must write to the output's. So with an even number of moves, the
  // outputs of two in a row have to fit at once, somewhere.
  BandCost cost;
  std::size_t moves = 0;
  Bytes load_of_move = 0;
  Bytes least_turn = kMaxBytes;
  for (std::size_t at = 0; at < steps; ++at) {
    const SplitStep& step = steps_[first_step_ + at];
    const Price& price = price_of(step);
    const Bytes saving = saving_of(at, price);
    load += changes_[at];
    cost.add({load + price.scratch - saving, price.persistent, price.work, price.is_impossible});
    const Life& made = lives_[step.output];
    const bool is_halo = made.last == steps && step.output != result();
    if (saving > 0 || made.host != kNone || made.is_of_input || is_halo) continue;
    if (moves++ > 0) least_turn = std::min(least_turn, load_of_move + made.bytes);
    load_of_move = load;
  }
  if (moves > 0 && moves % 2 == 0 && region_.has_views) cost.peak = std::max(cost.peak, least_turn);
  return cost;
}

}  // namespace idealloc
