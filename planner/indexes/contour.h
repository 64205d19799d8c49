// The height of what has been stacked so far, for dropping jobs on it in a given order.
#pragma once

#include <bit>
#include <vector>

#include "planner/instance/instance.h"

namespace idealloc {

class Contour {
 public:
  explicit Contour(Section sections);

  void clear();

  // Sets the span's height to top_for(its greatest height). Takes amortised constant time, since it
  // removes every step that it looks at.
  template <typename TopFor>
  void stack(Span span, TopFor top_for) {
    const Section before = step_at_or_before(span.first);
    Bytes last = steps_[before].height;
    Bytes highest = last;
    Section next = steps_[before].next;
    for (; next < span.end; next = steps_[next].next) {
      last = steps_[next].height;
      highest = std::max(highest, last);
      unmark(next);
    }
    if (next > span.end) start_step(span.end, {last, next});
    steps_[before].next = span.first;
    start_step(span.first, {top_for(highest), span.end});
  }

 private:
  struct Step {
    Bytes height;
    Section next;
  };

  static std::uint64_t bit(std::size_t position) { return std::uint64_t{1} << position % 64; }

  void start_step(Section section, Step step) {
    steps_[section] = step;
    marks_[section / 64] |= bit(section);
    words_[section / 4096] |= bit(section / 64);
  }

  void unmark(Section section) {
    if ((marks_[section / 64] &= ~bit(section)) == 0) words_[section / 4096] &= ~bit(section / 64);
  }

  // Section 0 always starts a step.
  Section step_at_or_before(Section section) const {
    if (const std::uint64_t near = marks_[section / 64] << (63 - section % 64))
      return section - std::countl_zero(near);
    Section word = section / 64 - 1;
    std::uint64_t far = words_[word / 64] << (63 - word % 64);
    while (far == 0) {
      word = word / 64 * 64 - 1;
      far = words_[word / 64];
    }
    word -= std::countl_zero(far);
    return word * 64 + 63 - std::countl_zero(marks_[word]);
  }

  std::vector<Step> steps_;           // Valid where a step starts.
  std::vector<std::uint64_t> marks_;  // Where steps start.
  std::vector<std::uint64_t> words_;  // Which words of `marks_` are not zero.
};

// Drops the jobs in the order of `offsets`, each as low as those before it, its alignment and the
// obstacles allow. A valid placement gets no higher; any other becomes valid.
Placement settle(const Instance& instance, Offsets offsets);

}  // namespace idealloc
