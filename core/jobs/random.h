// Random numbers that are the same with every compiler and library, unlike <random>'s
// distributions.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace idealloc {

// The SplitMix64 generator of Steele, Lea and Flood.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  }

  // From 0 to bound - 1.
  template <typename Integer>
  Integer below(Integer bound) {
    return static_cast<Integer>(
        static_cast<__uint128_t>(next()) * static_cast<std::uint64_t>(bound) >> 64);
  }

  // From 0 to just under 1.
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }
  bool chance(double probability) { return fraction() < probability; }

  // An independent stream, the same for the same state and label.
  Random fork(std::uint64_t label) const {
    return Random(Random(state_ ^ Random(label).next()).next());
  }

  template <typename Element>
  void shuffle(std::vector<Element>& elements) {
    for (std::size_t left = elements.size(); left > 1; --left) {
      std::swap(elements[left - 1], elements[below(left)]);
    }
  }

 private:
  std::uint64_t state_;
};

}  // namespace idealloc
