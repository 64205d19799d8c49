#include "planner/indexes/indexed_instance.h"

#include "planner/model/approximate.h"

namespace idealloc {
namespace {

std::vector<Item> as_items(const std::vector<Obstacle>& obstacles) {
  std::vector<Item> items;
  items.reserve(obstacles.size());
  for (const Obstacle& obstacle : obstacles)
    items.push_back({obstacle, obstacle.high - obstacle.low});
  return items;
}

Bytes typical_size_of(const Instance& instance) {
  double area = 0;
  double weighted = 0;
  for (const Item& item : instance.items) {
    const auto size = static_cast<double>(item.size);
    area += size * item.length();
    weighted += size * size * item.length();
  }
  return scaled(1, weighted / area);
}

Section typical_length_of(const Instance& instance) {
  double bytes = 0;
  double area = 0;
  for (const Item& item : instance.items) {
    bytes += static_cast<double>(item.size);
    area += static_cast<double>(item.size) * item.length();
  }
  return static_cast<Section>(area / bytes);
}

}  // namespace

IndexedInstance::IndexedInstance(const Instance& indexed)
    : instance(indexed),
      items(indexed.items),
      obstacles(as_items(indexed.obstacles)),
      loads(total_loads(indexed)),
      max_load(*std::ranges::max_element(loads)),
      typical_size(typical_size_of(indexed)),
      typical_length(typical_length_of(indexed)) {}

}  // namespace idealloc
