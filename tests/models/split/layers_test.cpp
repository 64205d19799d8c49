#include "models/split/layers.h"

#include <doctest/doctest.h>

#include "models/kernels/node.h"

using namespace idealloc;

namespace {

// The rows of the input under one window, as a kernel finds them; -1 in the padding.
std::vector<Bytes> rows_under(const tflite::Axis& axis, bool is_padded, Rows input, Bytes window) {
  const Bytes above = axis.padding_before(input.count(), axis.positions(input.count(), is_padded));
  std::vector<Bytes> rows;
  for (Bytes tap = 0; tap < axis.taps; ++tap) {
    const Bytes row = input.first + window * axis.stride - above + tap * axis.dilation;
    rows.push_back(row >= input.first && row < input.end ? row : -1);
  }
  return rows;
}

void check_every_band(const tflite::Axis& axis, bool is_padded, Bytes height) {
  const Layer layer{{},           height,      axis.positions(height, is_padded),
                    axis.reach(), axis.stride, is_padded};
  for (Bytes first = 0; first < layer.out_height; ++first) {
    for (Bytes end = first + 1; end <= layer.out_height; ++end) {
      const auto [reads, makes] = layer.run_for({first, end});
      REQUIRE(
          (reads.first >= 0 && reads.end <= height && makes.first <= first && makes.end >= end));
      REQUIRE(makes.count() == axis.positions(reads.count(), is_padded));
      for (Bytes row = first; row < end; ++row) {
        REQUIRE(rows_under(axis, is_padded, reads, row - makes.first) ==
                rows_under(axis, is_padded, {0, height}, row));
      }
    }
  }
}

}  // namespace

TEST_CASE("a band's windows fall on the rows that they had in the whole image") {
  for (Bytes height = 1; height <= 17; ++height) {
    for (Bytes code = 0; code < Bytes{6} * 4 * 3; ++code) {
      const tflite::Axis axis{1 + code % 6, 1 + code / 6 % 4, 1 + code / 24};
      check_every_band(axis, true, height);
      check_every_band(axis, false, height);
    }
  }
}

TEST_CASE("a band of a padding reads at least one row") {
  const Layer layer{.images = {}, .in_height = 4, .out_height = 10, .added_above = 3};
  const auto is = [&](Rows wanted, Rows reads, Rows makes) {
    return layer.run_for(wanted).reads == reads && layer.run_for(wanted).makes == makes;
  };
  CHECK(is({0, 2}, {0, 1}, {0, 4}));
  CHECK(is({2, 6}, {0, 3}, {2, 6}));
  CHECK(is({8, 10}, {3, 4}, {6, 10}));
}
