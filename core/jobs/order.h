// Stable sorting of indices by integer keys, in linear time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <type_traits>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

using Order = std::vector<JobIndex>;

inline Order identity_order(std::size_t count) {
  Order order(count);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

// The values at these indices; none if there are no values.
template <typename Values>
Values pick(const Values& values, const Order& indices) {
  Values picked;
  if (values.empty()) return picked;
  for (const JobIndex index : indices) picked.push_back(values[index]);
  return picked;
}

// Sorts words by their upper half, of which only the low `bits` bits may be set.
void sort_by_upper_half(std::vector<std::uint64_t>& words, int bits);

// Sorts by ascending key(index), any integer type. For several keys, sort by the least one first.
template <typename Key>
void sort_by(Order& order, Key key) {
  const auto less = [&](JobIndex a, JobIndex b) { return key(a) < key(b); };
  if (std::is_sorted(order.begin(), order.end(), less)) return;
  if (order.size() < 128) return std::stable_sort(order.begin(), order.end(), less);

  const auto [least, most] = std::minmax_element(order.begin(), order.end(), less);
  const auto base = static_cast<std::uint64_t>(key(*least));
  const int bits = 64 - __builtin_clzll(static_cast<std::uint64_t>(key(*most)) - base);
  std::vector<std::uint64_t> words(order.size());
  for (int shift = 0; shift < bits; shift += 32) {
    for (std::size_t at = 0; at < order.size(); ++at) {
      words[at] = (static_cast<std::uint64_t>(key(order[at])) - base) >> shift << 32 | order[at];
    }
    sort_by_upper_half(words, std::min(bits - shift, 32));
    for (std::size_t at = 0; at < order.size(); ++at) order[at] = static_cast<JobIndex>(words[at]);
  }
}

template <typename Key>
Order order_by(std::size_t count, Key key) {
  Order order = identity_order(count);
  sort_by(order, key);
  return order;
}

}  // namespace idealloc
