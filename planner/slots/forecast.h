// Estimates how high a plan will be once its holes are filled with small jobs, in a small part of
// the time that filling them takes.
//
// At any one time, the small jobs of some length or more need holes that are a few times as
// long. The shorter holes are waste to them, so the plan is about as high as those holes, those
// small jobs and the large jobs together.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

// Every stretch of time for which some bytes lie free until one of `taken` gets them. It begins
// where they were last taken, or at 0. None of `taken` may meet another.
std::vector<Obstacle> holes_before(std::span<const Obstacle> taken);

class Forecast {
 public:
  Forecast(std::span<const FreeJob> large, std::span<const FreeJob> small, Section sections);

  // `placed` are the large jobs. The result is a guess, and no bound either way.
  Bytes makespan(std::span<const Obstacle> placed) const;

 private:
  // For each watched section in turn, a row with bytes for each class of length.
  using Table = std::vector<Bytes>;

  Table empty_table() const { return Table((watched_before_.back() + 1) * classes_); }
  void add_as_steps(Table& table, Span span, std::size_t length_class, Bytes bytes) const;
  void sum_steps(Table& table) const;

  std::size_t classes_;
  std::vector<Section> watched_before_;  // Per section, how many earlier ones are watched.
  Table loads_;  // Of the large jobs, and of the small ones of that class or a longer one.
};

}  // namespace idealloc
