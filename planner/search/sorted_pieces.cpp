#include "planner/search/sorted_pieces.h"

#include <tuple>

namespace idealloc {
namespace {

Order sort_items(const Instance& instance, Instance& sorted) {
  Order order = identity_order(instance.size());
  std::ranges::sort(order, {}, [&](JobIndex job) {
    const FreeJob& buffer = instance.jobs[job];
    return std::tuple(buffer.first, buffer.end, buffer.size, instance.alignment(job), job);
  });
  sorted = select_jobs(instance, order);
  sorted.obstacles = instance.obstacles;
  return order;
}

}  // namespace

SortedPieces::SortedPieces(const Instance& original) {
  if (!original.is_shaped()) {
    owners = sort_items(original, pieces);
    return;
  }
  whole_jobs = original;
  const Order order = sort_items(pieces_of(original), pieces);
  const Order positions = order_by(order.size(), [&](JobIndex at) { return order[at]; });
  owners.resize(order.size());
  lifts.resize(order.size());
  siblings.resize(order.size());
  auto position = positions.begin();
  for (JobIndex job = 0; job < whole_jobs.size(); ++job) {
    const JobIndex first = *position;
    JobIndex last = first;
    whole_jobs.for_each_piece(job, 0, [&](const Obstacle& piece) {
      last = siblings[last] = *position++;
      owners[last] = job;
      lifts[last] = piece.low;
    });
    siblings[last] = first;
  }
}

}  // namespace idealloc
