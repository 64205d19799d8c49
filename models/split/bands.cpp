#include "models/split/bands.h"

namespace idealloc {

Bands::Bands(const SplitRegion& region, BandStyle style, PriceList& prices)
    : region_(region), style_(style), prices_(prices), holders_(region.images.size()) {
  for (std::size_t image = 0; image < region.images.size(); ++image)
    pieces_.push_back({image, {0, region.images[image].height}});
  state_.images.resize(region.images.size());
  find_needed_rows({0, region.output().height}, state_, later_needs_);
}

// From the bands' way of counting rows to the image's own, or back.
Rows Bands::in_band_direction(std::size_t image, Rows rows) const {
  const Bytes height = region_.images[image].height;
  return style_.goes_up ? Rows{height - rows.end, height - rows.first} : rows;
}

// Finds the rows of each image that these rows of the output call for. If they are all that are
// left, the state learns from which row on each image is still needed.
void Bands::find_needed_rows(Rows wanted, State& state, Needs& needs) const {
  const std::size_t members = region_.members.size();
  const bool is_the_rest = wanted.end == region_.output().height;
  needs.wanted.assign(region_.images.size(), {});
  needs.fresh.resize(members);
  needs.wanted[members - 1] = wanted;
  const auto note = [&](std::size_t image) {
    const Rows& rows_wanted = needs.wanted[image];
    if (is_the_rest)
      state.images[image].needed_from =
          rows_wanted.empty() ? region_.images[image].height : rows_wanted.first;
  };
  for (std::size_t at = members; at-- > 0;) {
    note(at);
    Rows& fresh = needs.fresh[at] = needs.wanted[at];
    // A reader that sits this band out may need earlier rows than those that read now.
    if (keeps_halo(at)) fresh.first = std::max(state.images[at].made, state.images[at].needed_from);
    if (fresh.empty()) continue;
    const SplitRegion::Member& member = region_.members[at];
    const Rows reads = in_band_direction(member.inputs[0],
                                         member.layer->run_for(in_band_direction(at, fresh)).reads);
    for (const std::size_t input : member.inputs) {
      Rows& all = needs.wanted[input];
      if (all.empty()) all = reads;
      all = {std::min(all.first, reads.first), std::max(all.end, reads.end)};
    }
  }
  for (std::size_t input = members; input < region_.images.size(); ++input) note(input);
}

StripIndex Bands::add_step(SplitStep step, std::size_t image, Rows rows) {
  step.output = static_cast<StripIndex>(pieces_.size());
  pieces_.push_back({image, rows});
  steps_.push_back(step);
  return step.output;
}

StripIndex Bands::slice(StripIndex piece, Rows rows) {
  if (pieces_[piece].rows == rows && !is_whole(piece)) return piece;
  return add_step({SplitStep::Kind::Slice, 0, 0, 1, {piece}}, pieces_[piece].image, rows);
}

StripIndex Bands::join(std::span<const StripIndex> pieces) {
  if (pieces.size() == 1) return pieces[0];
  SplitStep step{SplitStep::Kind::Join};
  for (std::size_t at = 0; at < pieces.size(); ++at)
    step.add_input(pieces[style_.goes_up ? pieces.size() - 1 - at : at]);
  const auto [image, rows] = pieces_[pieces[0]];
  return add_step(step, image, {rows.first, pieces_[pieces.back()].rows.end});
}

// It starts early enough to be a view.
StripIndex Bands::slice_input(std::size_t image) {
  Rows rows = in_band_direction(image, needs_.wanted[image]);
  if (region_.has_views) rows.first -= rows.first % region_.images[image].aligned_rows();
  return slice(static_cast<StripIndex>(image), in_band_direction(image, rows));
}

StripIndex Bands::run(std::size_t member) {
  const auto& [op, layer, inputs] = region_.members[member];
  const LayerRun layer_run = layer->run_for(in_band_direction(member, needs_.fresh[member]));
  SplitStep step{SplitStep::Kind::Run, op};
  for (const std::size_t input : inputs)
    step.add_input(slice(holders_[input], in_band_direction(input, layer_run.reads)));
  return add_step(step, member, in_band_direction(member, layer_run.makes));
}

void Bands::emit(Bytes end) {
  const std::size_t members = region_.members.size();
  first_step_ = steps_.size();
  first_piece_ = static_cast<StripIndex>(pieces_.size());
  find_needed_rows({state_.done, end}, state_, needs_);
  next_ = state_;
  next_.done = end;
  for (std::size_t at = 0; at < members; ++at) {
    if (!needs_.fresh[at].empty()) next_.images[at].made = needs_.fresh[at].end;
  }
  find_needed_rows({end, region_.output().height}, next_, later_needs_);

  for (std::size_t input = members; input < region_.images.size(); ++input) {
    if (!needs_.wanted[input].empty()) holders_[input] = slice_input(input);
  }
  for (std::size_t at = 0; at < members; ++at) {
    StripIndex& holder = holders_[at] = state_.images[at].halo;
    if (const Rows fresh = needs_.fresh[at]; !fresh.empty()) {
      const StripIndex made = run(at);
      holder = holder == kNone ? made : join(std::array{holder, slice(made, fresh)});
    }
    Progress& next = next_.images[at];
    const Rows halo{next.needed_from, next.made};
    next.halo = keeps_halo(at) && !halo.empty() ? slice(holder, halo) : kNone;
  }
  holders_[members - 1] = slice(result(), {state_.done, end});
}

BandCost Bands::try_band(Bytes end) {
  emit(end);
  const BandCost cost = measure();
  steps_.resize(first_step_);
  pieces_.resize(first_piece_);
  return cost;
}

void Bands::add_band(Bytes end) {
  emit(end);
  total_.add(measure());
  results_.push_back(result());
  state_ = next_;
}

BandCost Bands::finish() {
  first_step_ = steps_.size();
  while (results_.size() > 1) {
    const auto count = static_cast<std::ptrdiff_t>(std::min(results_.size(), kMostJoined));
    results_[0] = join({results_.begin(), results_.begin() + count});
    results_.erase(results_.begin() + 1, results_.begin() + count);
  }
  const Bytes copies = region_.has_views ? 1 : 2;
  for (const SplitStep& step : std::span(steps_).subspan(first_step_)) {
    const Price& price = price_of(step);
    total_.add({region_.live_throughout + copies * bytes_of(step.output), price.persistent,
                price.work, price.is_impossible});
  }
  for (const JobIndex op : region_.replaced) {
    const Price& whole = prices_.whole(op);
    total_.is_impossible |= whole.is_impossible;  // Bands would change its answers.
    total_.persistent -= whole.persistent;
    total_.work.add(whole.work, -1);
  }
  return total_;
}

// The slices of the inputs come first. Each input then lives on only in those, which die one by
// one.
void Bands::append_to(Split& split) const {
  const auto base = static_cast<StripIndex>(split.strips.size());
  for (StripIndex at = 0; at < pieces_.size(); ++at) {
    const auto& [image, rows] = pieces_[at];
    split.strips.push_back({region_.images[image].tensor, in_band_direction(image, rows),
                            is_whole(at) || at == results_[0]});
  }
  std::vector<SplitStep> steps = steps_;
  std::stable_partition(steps.begin(), steps.end(), [&](const SplitStep& step) {
    return region_.has_views && is_whole(step.inputs()[0]);
  });
  for (SplitStep& step : steps) {
    step.output += base;
    for (StripIndex& input : step.input_list) input += base;
    split.steps.push_back(step);
  }
}

// What a band costs. The peak is an estimate: it counts live bytes, and leaves it to the planner to
// find a place for them.

const Price& Bands::price_of(const SplitStep& step) {
  const auto& [image, rows] = pieces_[step.output];
  const TensorIndex tensor = region_.images[image].tensor;
  if (step.kind == SplitStep::Kind::Slice) return prices_.slice(tensor, rows.count());
  if (step.kind == SplitStep::Kind::Join) return prices_.join(tensor, rows.count());
  const Piece& input = pieces_[step.inputs()[0]];
  return prices_.run(step.op,
                     {in_band_direction(input.image, input.rows), in_band_direction(image, rows)});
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
  const Bytes skipped =
      in_band_direction(image, rows).first - in_band_direction(image, pieces_[source].rows).first;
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
  Bytes load = region_.live_throughout + state_.done * region_.output().row_bytes;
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
