// When a search has to stop: at a time limit, or once the user cancels it.
#pragma once

#include <functional>
#include <optional>

namespace idealloc {

// Seconds since any fixed moment. It may be called from several threads at once.
using Clock = std::function<double()>;
double steady_seconds();

// One is made for each job, and every search in that job gets it or a share of it.
class Deadline {
 public:
  // It never passes.
  Deadline() = default;
  // The time counts from now. `cancelled` may be empty, and is called from several threads at once.
  Deadline(std::optional<double> seconds, std::function<bool()> cancelled,
           Clock clock = steady_seconds);

  bool is_cancelled() const { return cancelled_ && cancelled_(); }
  bool has_passed() const { return (end_ && clock_() >= *end_) || is_cancelled(); }
  double seconds_spent() const { return clock_() - start_; }

  // It passes after this share of the time that is left, once `reserve` seconds are set aside.
  Deadline share(double share, double reserve = 0) const;

 private:
  Clock clock_ = steady_seconds;
  double start_ = clock_();
  std::optional<double> end_;
  std::function<bool()> cancelled_;
};

}  // namespace idealloc
