// What to draw of one pool, in a bounded amount of detail.
#pragma once

#include <array>

#include "analyzer/analysis.h"

namespace idealloc {

// From small buffers to large. Lightness rises throughout, so the order survives colour blindness
// and grey print, and red is left for collisions.
inline constexpr std::array kSizeColours{"#35508f", "#2f6c9e", "#2a86a3", "#2f9f9c",
                                         "#56b58b", "#8ec778", "#c6d469", "#f2de6b"};

struct PictureLimits {
  std::size_t buffers;
  std::size_t load_bins;
  std::size_t grid_columns;
  std::size_t grid_rows;
};

struct Picture {
  Time start = 0;
  double duration = 1;
  double top = 1;  // Above the plan, the load, and the capacity unless that is far higher.
  Bytes smallest = 1;
  Bytes largest = 1;

  // Drawn one by one, in the file's order: those that collide, then the largest by area.
  Order shown;
  // The rest are merged into a grid: how much of each cell they cover, out of 255, bottom row
  // first.
  std::size_t merged = 0;
  std::size_t grid_columns = 0;
  std::vector<std::uint8_t> grid;

  // Where buffers that are shown overlap on purpose, in offsets of the plan.
  std::vector<Window> shared;

  // The greatest load in each of equal stretches of time.
  std::vector<Bytes> load;

  // Of a model: what runs at each time from the start.
  std::vector<std::string> steps;

  const char* colour_of(Bytes size) const;
};

Picture compose_picture(const Table& table, const PoolAnalysis& pool, const PictureLimits& limits);

}  // namespace idealloc
