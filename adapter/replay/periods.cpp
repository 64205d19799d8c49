#include "adapter/replay/periods.h"

#include <algorithm>

namespace idealloc {
namespace {

constexpr std::size_t kLongestWindow = 1 << 20;
constexpr std::size_t kTokensCompared = 1 << 26;
constexpr std::size_t kLeastRepeated = 2;

// The period with which the tokens repeat furthest from their start; 0 if there is none. This is
// the Z algorithm: matches[shift] is how far the tokens agree with themselves at that shift.
std::size_t best_period(std::span<const std::uint32_t> tokens,
                        std::vector<std::uint32_t>& matches) {
  matches.resize(tokens.size());
  std::size_t best = 0;
  std::size_t best_reach = 0;
  for (std::size_t shift = 1, left = 0, right = 0;
       3 * shift <= 2 * tokens.size() && best_reach < tokens.size(); ++shift) {
    std::size_t length =
        shift < right ? std::min<std::size_t>(right - shift, matches[shift - left]) : 0;
    while (shift + length < tokens.size() && tokens[length] == tokens[shift + length]) ++length;
    matches[shift] = static_cast<std::uint32_t>(length);
    if (shift + length > right) {
      left = shift;
      right = shift + length;
    }
    if (2 * length >= shift && length >= kLeastRepeated && shift + length > best_reach) {
      best = shift;
      best_reach = shift + length;
    }
  }
  return best;
}

}  // namespace

std::vector<Repetition> find_repetitions(std::span<const std::uint32_t> tokens) {
  const std::size_t window = std::min(tokens.size(), kLongestWindow);
  const std::size_t step = tokens.size() * window / kTokensCompared + 1;
  std::vector<Repetition> found;
  std::vector<std::uint32_t> matches;
  for (std::size_t probe = 0; probe < tokens.size(); probe += step) {
    const std::size_t period =
        best_period(tokens.subspan(probe, std::min(window, tokens.size() - probe)), matches);
    if (period == 0) continue;
    Repetition repetition{probe, probe + period, period};
    while (repetition.start > 0 &&
           tokens[repetition.start - 1] == tokens[repetition.start - 1 + period])
      --repetition.start;
    while (repetition.end < tokens.size() &&
           tokens[repetition.end] == tokens[repetition.end - period])
      ++repetition.end;
    while (!found.empty() && found.back().end > repetition.start + period) found.pop_back();
    found.push_back(repetition);
    probe = std::max(probe + step, repetition.end) - step;
  }
  return found;
}

}  // namespace idealloc
