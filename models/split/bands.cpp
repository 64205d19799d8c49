// The steps. What they cost is in band_costs.cpp.
#include "models/split/bands.h"

namespace idealloc {

Bands::Bands(const SplitRegion& region, BandStyle style, PriceList& prices)
    : region_(region), style_(style), prices_(prices), holders_(region.images.size()) {
  for (std::size_t image = 0; image < region.images.size(); ++image)
    pieces_.push_back({image, {0, region.images[image].height}});
  state_.images.resize(region.images.size());
  work_back({0, region.output().height}, state_, later_needs_);
}

// From the bands' way of counting rows to the image's own, or back.
Rows Bands::turned(std::size_t image, Rows rows) const {
  const Bytes height = region_.images[image].height;
  return style_.goes_up ? Rows{height - rows.end, height - rows.first} : rows;
}

// Finds the rows of each image that these rows of the output call for. If they are all that are
// left, the state learns from which row on each image is still needed.
void Bands::work_back(Rows wanted, State& state, Needs& needs) const {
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
    if (style_.keeps_halo)
      fresh.first = std::max(state.images[at].made, state.images[at].needed_from);
    if (fresh.empty()) continue;
    const SplitRegion::Member& member = region_.members[at];
    const Rows reads = turned(member.inputs[0], member.layer->run_for(turned(at, fresh)).reads);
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
  Rows rows = turned(image, needs_.wanted[image]);
  if (region_.has_views) rows.first -= rows.first % region_.images[image].aligned_rows();
  return slice(static_cast<StripIndex>(image), turned(image, rows));
}

StripIndex Bands::run(std::size_t member) {
  const auto& [op, layer, inputs] = region_.members[member];
  const LayerRun layer_run = layer->run_for(turned(member, needs_.fresh[member]));
  SplitStep step{SplitStep::Kind::Run, op};
  for (const std::size_t input : inputs)
    step.add_input(slice(holders_[input], turned(input, layer_run.reads)));
  return add_step(step, member, turned(member, layer_run.makes));
}

void Bands::emit(Bytes end) {
  const std::size_t members = region_.members.size();
  first_step_ = steps_.size();
  first_piece_ = static_cast<StripIndex>(pieces_.size());
  work_back({state_.done, end}, state_, needs_);
  next_ = state_;
  next_.done = end;
  for (std::size_t at = 0; at < members; ++at) {
    if (!needs_.fresh[at].empty()) next_.images[at].made = needs_.fresh[at].end;
  }
  work_back({end, region_.output().height}, next_, later_needs_);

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
    next.halo = style_.keeps_halo && !halo.empty() ? slice(holder, halo) : kNone;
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
    total_.add({region_.bystanders + copies * bytes_of(step.output), price.persistent, price.work,
                price.is_impossible});
  }
  for (std::size_t at = 0; at < region_.members.size(); ++at) {
    const auto& [op, layer, inputs] = region_.members[at];
    const Price& whole =
        prices_.run(op, region_.images[at].tensor, layer->run_for({0, layer->out_height}));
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
    split.strips.push_back(
        {region_.images[image].tensor, turned(image, rows), is_whole(at) || at == results_[0]});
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

}  // namespace idealloc
