#include "planner/auto/padding.h"

#include <numeric>

#include "planner/auto/automatic.h"
#include "planner/instance/bounds.h"

namespace idealloc {
namespace {

constexpr Work kShareForLastBytes = 20;

// Its offset 0 is the first aligned offset of the original, which is `lead`.
struct Padded {
  Instance instance;
  Bytes lead = 0;
  Bytes most_padding = 0;
};

std::optional<Padded> pad(const Instance& instance) {
  Bytes unit = 0;
  for (const Bytes alignment : instance.alignments) unit = std::gcd(unit, alignment);
  if (unit <= 1) return {};
  const auto round_up = [unit](Bytes bytes) {
    return saturating_add(bytes, (unit - bytes % unit) % unit);
  };
  const auto excess = static_cast<Bytes>(instance.base % static_cast<std::uint64_t>(unit));
  Padded padded{instance, round_up(excess) - excess};
  padded.instance.base += static_cast<std::uint64_t>(padded.lead);
  Bytes total = padded.lead;
  for (FreeJob& own : padded.instance.jobs) {
    padded.most_padding = std::max(padded.most_padding, round_up(own.size) - own.size);
    own.size = round_up(own.size);
    total = saturating_add(total, own.size);
  }
  for (Outline& outline : padded.instance.outlines) {
    if (outline.phase % unit != 0) return {};
    for (Obstacle& piece : outline.pieces) {
      padded.most_padding = std::max(padded.most_padding, round_up(piece.high) - piece.high);
      piece = {piece, piece.low - piece.low % unit, round_up(piece.high)};
    }
  }
  for (Obstacle& obstacle : padded.instance.obstacles) {
    obstacle.low -= padded.lead;
    if (obstacle.low < 0 || obstacle.low % unit != 0) return {};
    obstacle.high = round_up(obstacle.high - padded.lead);
    total = saturating_add(total, obstacle.high);
  }
  if (total == kMaxBytes || (padded.lead == 0 && padded.most_padding == 0)) return {};
  drop_idle_alignments(padded.instance);
  return padded;
}

Offsets shifted(Offsets offsets, Bytes by) {
  for (Bytes& offset : offsets) offset = saturating_add(offset, by);
  return offsets;
}

// Returns whether the padded instance is solved, as well as it can or need be.
bool plan_padded(const Instance& instance, const Padded& padded, PlanContext& context) {
  const Bytes lead = padded.lead;
  PlanContext inner = context;
  inner.goal = std::max(context.goal, context.lower_bound) - lead;
  inner.capacity = saturating_add(context.capacity, padded.most_padding) - lead;
  inner.lower_bound = jobs_bound(padded.instance);
  inner.report = [&](Bytes makespan, Bytes) {
    context.report(saturating_add(makespan, lead), context.lower_bound);
  };
  if (context.best.exists())
    inner.best = placement_of(padded.instance, shifted(context.best.offsets, -lead));
  plan_automatically(padded.instance, inner);
  context.lower_bound =
      std::max(context.lower_bound, saturating_add(inner.lower_bound, lead) - padded.most_padding);
  if (inner.best.exists()) context.offer(placement_of(instance, shifted(inner.best.offsets, lead)));
  return inner.is_settled();
}

}  // namespace

void plan_padded_first(const Instance& instance, PlanContext& context) {
  if (const auto padded = pad(instance)) {
    const bool solved = plan_padded(instance, *padded, context);
    if (context.is_settled() || (context.best.exists() && (!solved || context.interrupt()))) return;
    const bool capacity_is_open = context.best.makespan > context.capacity;
    if (!capacity_is_open) context.budget /= kShareForLastBytes;
    if (instance.size() > 20'000 && context.best.exists() && !capacity_is_open) return;
  }
  plan_automatically(instance, context);
}

}  // namespace idealloc
