#include "models/split/layers.h"

namespace idealloc {

LayerRun Layer::run_for(Rows wanted) const {
  if (out_height > in_height) {
    const Bytes first = std::clamp<Bytes>(wanted.first - added_above, 0, in_height - 1);
    const Bytes end = std::clamp<Bytes>(wanted.end - added_above, first + 1, in_height);
    return {{first, end},
            {std::min(wanted.first, first + added_above), std::max(wanted.end, end + added_above)}};
  }
  if (!is_padded) return {{wanted.first * stride, (wanted.end - 1) * stride + reach}, wanted};
  // The kernel works out its padding from the height of its input, modulo the stride. If that stays
  // as it was, and the rows start at a multiple of the stride, the windows fall where they did.
  const Bytes above = std::max<Bytes>((out_height - 1) * stride + reach - in_height, 0) / 2;
  const Bytes first = std::max<Bytes>(wanted.first * stride - above, 0) / stride * stride;
  const Bytes spare = std::max<Bytes>(in_height - ((wanted.end - 1) * stride - above + reach), 0);
  const Bytes end = in_height - spare / stride * stride;
  return {{first, end}, {first / stride, (end + stride - 1) / stride}};
}

}  // namespace idealloc
