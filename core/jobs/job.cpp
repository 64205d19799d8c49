#include "core/jobs/job.h"

#include <numeric>
#include <utility>

namespace idealloc {

using std::to_string;

std::string describe_fault(const Job& job) {
  if (job.size < 0) return "has the negative size " + to_string(job.size);
  if (job.alignment <= 0) {
    return "has alignment " + to_string(job.alignment) + ". Use 1 for no alignment";
  }
  const std::string ends = "ends at " + to_string(job.upper);
  if (job.lower == job.upper) return ends + ", the time it starts";
  return ends + ", before it starts at " + to_string(job.lower);
}

namespace {

// By Euclid's algorithm. The two share no divisor.
Bytes inverse(Bytes number, Bytes unit) {
  __int128_t factor = 1;
  __int128_t next_factor = 0;
  for (Bytes rest = unit; rest != 0;) {
    factor = std::exchange(next_factor, factor - number / rest * next_factor);
    number = std::exchange(rest, number % rest);
  }
  return modulo(factor, unit);
}

}  // namespace

// The Chinese remainder theorem.
std::optional<Alignment> common_alignment(Alignment a, Alignment b) {
  if (b.unit == 1) return a;
  const Bytes divisor = std::gcd(a.unit, b.unit);
  const Bytes steps = b.unit / divisor;
  Bytes unit = 0;
  if ((b.phase - a.phase) % divisor != 0 || __builtin_mul_overflow(a.unit, steps, &unit)) return {};
  const __int128_t missing = (b.phase - a.phase) / divisor;
  return Alignment{unit,
                   a.phase + a.unit * modulo(missing * inverse(a.unit / divisor, steps), steps)};
}

}  // namespace idealloc
