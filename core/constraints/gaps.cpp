#include "core/constraints/gaps.h"

#include <algorithm>

namespace idealloc {
namespace {

// `live` is sorted by `low`. What it returns starts at `now`, and has no end yet.
std::vector<Window> cover_of(std::span<const Window> live, Time now, bool fills_holes) {
  std::vector<Window> cover;
  for (const Window& window : live) {
    if (cover.empty() || (window.low > cover.back().high && !fills_holes))
      cover.push_back({now, now, window.low, window.high});
    cover.back().high = std::max(cover.back().high, window.high);
  }
  return cover;
}

}  // namespace

const char* find_gap_fault(const Job& job, const Window& gap, Time free_from) {
  if (gap.lower < job.lower || gap.upper > job.upper) return "outside its lifetime";
  if (gap.lower >= gap.upper) return "that does not end after it starts";
  if (gap.lower < free_from) return "that overlaps another";
  if (gap.low < 0 || gap.low > gap.high || gap.high > job.size)
    return "whose window is not within its size";
  return nullptr;
}

bool meet(std::span<const Window> a, std::span<const Window> b, Bytes rise) {
  bool met = false;
  for_each_conflict(a, b, [&](const Window& x, const Window& y) {
    met = met || (y.low - x.high < rise && rise < y.high - x.low);
  });
  return met;
}

std::vector<Window> united(std::vector<Window> windows, bool fills_holes) {
  if (windows.size() < 2) return windows;
  std::ranges::sort(windows, std::greater{}, &Window::lower);
  std::vector<Window> result;
  std::vector<Window> live;
  std::vector<Window> open;
  while (!windows.empty() || !live.empty()) {
    Time now = windows.empty() ? INT64_MAX : windows.back().lower;
    for (const Window& window : live) now = std::min(now, window.upper);
    std::erase_if(live, [&](const Window& window) { return window.upper == now; });
    const auto survivors = std::ssize(live);
    for (; !windows.empty() && windows.back().lower == now; windows.pop_back())
      live.push_back(windows.back());
    std::ranges::sort(live.begin() + survivors, live.end(), {}, &Window::low);
    std::ranges::inplace_merge(live, live.begin() + survivors, {}, &Window::low);

    std::vector<Window> cover = cover_of(live, now, fills_holes);
    auto same = cover.begin();
    for (const Window& window : open) {
      while (same != cover.end() && same->low < window.low) ++same;
      if (same != cover.end() && same->low == window.low && same->high == window.high) {
        same->lower = window.lower;
      } else {
        result.push_back({window.lower, now, window.low, window.high});
      }
    }
    open = std::move(cover);
  }
  return result;
}

std::vector<Window> used_windows(const Job& job, std::span<const Window> gaps) {
  std::vector<Window> used;
  if (job.size == 0) return used;
  Time now = job.lower;
  for (const Window& gap : gaps) {
    if (now < gap.lower) used.push_back({now, gap.lower, 0, job.size});
    if (gap.low < gap.high) used.push_back(gap);
    now = gap.upper;
  }
  if (now < job.upper) used.push_back({now, job.upper, 0, job.size});
  return used;
}

}  // namespace idealloc
