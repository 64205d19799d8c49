// Arm's CMSIS-NN, as its portable C, its DSP code (Cortex-M4, M7, M33) and its Helium code
// (Cortex-M55, M85). It leaves floats to the reference kernels.
//
// Most of its loops copy a window of the input, or sum over it, before they write that pixel. They
// write no earlier than the reference does, so the reference's lead holds for them.
#include <utility>

#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

class CmsisRules {
 public:
  CmsisRules(const Node& node, const Build& build, KernelRules& rules)
      : node_(node),
        build_(build),
        rules_(rules),
        scratch_(rules.kernel.scratch),
        in_(node.input(node.kind == "TRANSPOSE_CONV" ? 2 : 0)),
        filter_(node.input(1)),
        out_(node.output()),
        is_dsp_(build.code == Build::Code::CmsisDsp),
        is_helium_(build.code == Build::Code::CmsisHelium) {}

  void apply() {
    if (in_.type != kInt8 && in_.type != kInt16) return;
    if (build_.is_arduino) return apply_arduinos();
    if (node_.options.window) apply_to_window(*node_.options.window);
    if (node_.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM") scratch_.pop_back();
    if (in_.type != kInt8) return;
    // Padding copies a whole row at a time, with memcpy.
    if (is_among(node_.kind, "PAD PADV2"))
      rules_.add_lead(std::max<Bytes>(in_.extent(-2), 1) * in_.extent(-1));
    if (is_among(node_.kind, "MAXIMUM MINIMUM")) apply_to_extremum();
    if (node_.kind == "FULLY_CONNECTED") apply_to_fully_connected();
    if (node_.kind == "SVDF") add_filter_sums(filter_.extent(0), true);
    if (node_.kind == "BATCH_MATMUL") add_filter_sums(out_.extent(-1), false);
  }

 private:
  // Its CMSIS-NN has fewer kernels, and leaves it to the reference's scratch to unpack 4-bit
  // weights.
  void apply_arduinos() {
    if (!node_.options.window || node_.kind == "TRANSPOSE_CONV") return;
    const SlidingWindow& window = *node_.options.window;
    const std::vector<Bytes> unpacked = std::exchange(scratch_, {});
    apply_to_window(window);  // For the lead, and for pooling.
    const Bytes length = product({window.y.taps, window.x.taps, in_.extent(3)});
    if (node_.kind == "DEPTHWISE_CONV_2D") {
      const bool copies = is_dsp_ && in_.type == kInt8 && in_.extent(3) == out_.extent(3) &&
                          in_.extent(0) == 1 && !window.is_dilated();
      scratch_ = {copies ? 2 * length : 0};
    } else if (node_.kind == "CONV_2D" && in_.type == kInt16) {
      // Any other goes over the whole image once for each output channel.
      constexpr Bytes kLongestFastWindow = 511;
      const bool is_fast = is_dsp_ && length <= kLongestFastWindow && !window.is_dilated();
      scratch_ = {is_fast ? 4 * length : 0};
      if (!is_fast) rules_.lead.reset();
    } else if (node_.kind == "CONV_2D") {
      const bool is_product = window.taps() == 1 && !window.is_strided() && !window.is_dilated();
      scratch_ = {is_product ? 0 : 4 * length};
    }
    scratch_.insert(scratch_.begin(), unpacked.begin(), unpacked.end());
  }

  void apply_to_window(const SlidingWindow& window) {
    if (node_.kind == "CONV_2D") apply_to_convolution(window, filter_.extent(3));
    if (node_.kind == "DEPTHWISE_CONV_2D") apply_to_depthwise(window);
    if (node_.kind == "TRANSPOSE_CONV" && in_.type == kInt8) apply_to_transposed(window);
    // It keeps the running maximum in the output pixel.
    if (node_.kind == "MAX_POOL_2D") rules_.add_lead(in_.extent(3));
    if (node_.kind == "AVERAGE_POOL_2D" && is_dsp_) scratch_ = {product({kInt, in_.extent(3)})};
    if (filter_.type == kInt4) rules_.lead.reset();
  }

  // Room for copies of a few windows: four on Helium, and otherwise two of 16-bit numbers.
  Bytes window_copies(const SlidingWindow& window) const {
    const Bytes length = product({window.y.taps, window.x.taps, in_.extent(3)});
    if (is_helium_) return 4 * rounded_up(length * in_.width, 16);
    return 4 * (in_.type == kInt8 ? rounded_up(length, 4) : length);
  }

  void apply_to_convolution(const SlidingWindow& window, Bytes filter_depth) {
    scratch_ = {window_copies(window)};
    if (filter_depth != in_.extent(3)) {
      rules_.lead.reset();  // It goes over the whole image once for each group.
    } else if (in_.type == kInt8 && window.taps() == 1 && !window.is_dilated()) {
      apply_to_pointwise(window);
    } else if (in_.type == kInt8 && is_helium_ && in_.extent(1) == 1 && window.y.taps == 1 &&
               window.x.dilation == 1 && window.x.stride * in_.extent(3) % 4 == 0) {
      apply_to_one_row(window.x);
    }
  }

  // Helium's matrix product reads four pixels again for each output channel that it writes.
  void add_lead_of_helium_product() { rules_.add_lead(3 * out_.extent(3)); }

  // One matrix product over all pixels, or with strides one for each row. Without Helium, it goes
  // over all of those pixels again for each two output channels.
  void apply_to_pointwise(const SlidingWindow& window) {
    scratch_ = {window.is_strided() ? 0 : pointwise_scratch(in_.extent(3))};
    if (is_helium_) {
      add_lead_of_helium_product();
    } else if (window.is_strided()) {
      rules_.add_lead(out_.extent(2) * out_.extent(3));
    } else {
      rules_.lead.reset();
    }
  }

  Bytes pointwise_scratch(Bytes depth) const {
    return is_dsp_ && build_.is_armclang ? product({4, depth}) : 0;
  }

  // arm_convolve_1_x_n_s8 copies the two ends of the row, with their padding, and reads the middle
  // where it is.
  void apply_to_one_row(const Axis& axis) {
    const Bytes overhang = axis.overhang(in_.extent(2), out_.extent(2));
    const Bytes left = node_.padding_left();
    const Bytes right = left + overhang % 2;
    const auto windows_over = [&](Bytes padding) {
      return padding == 0 ? 0 : std::max<Bytes>((padding + axis.stride - 1) / axis.stride, 1);
    };
    if (left + right != overhang) rules_.kernel.defect = "fails, and writes no output";
    if (windows_over(left) + windows_over(right) > out_.extent(2)) return;  // The general loop.
    rules_.kernel.is_wrong = right < 0;  // It takes the last window's last column for padding.
    const Bytes copied_padding = left == right ? left : windows_over(right);
    scratch_ = {product({axis.taps + std::max(left, copied_padding - 1), in_.extent(3)})};
    add_lead_of_helium_product();
    // Its copy of the right end is that of a row with a stride of 1.
    if (right > 0 &&
        ((windows_over(right) - 1) * axis.stride + 1 != right || copied_padding < right))
      rules_.kernel.defect = "reads beyond its buffers";
  }

  void apply_to_depthwise(const SlidingWindow& window) {
    constexpr Bytes kChannelsAtOnce = 124;
    if (in_.type != kInt8) return;
    const Bytes channels = in_.extent(3);
    scratch_.clear();
    if (is_helium_ && filter_.type == kInt8 && channels == 1 &&
        out_.extent(3) > (build_.is_armclang ? 8 : 1)) {
      apply_to_convolution(window, 1);  // With a transposed copy of the filter.
      scratch_[0] += filter_.elements;
      // Whether that is one of a single row depends on the stride, which Prepare leaves unset.
      if (in_.extent(1) == 1 && window.y.taps == 1 && window.x.dilation == 1 &&
          (window.x.taps > 1 || window.is_dilated()))
        rules_.kernel.defect = "sizes its scratch buffer by an uninitialised number";
      return;
    }
    if (channels != out_.extent(3) || in_.extent(0) != 1 || window.is_dilated()) return;
    if (is_helium_) {
      scratch_ = {product({4, kChannelsAtOnce, window.y.taps, window.x.taps})};
      if (channels > kChannelsAtOnce) rules_.lead.reset();  // It goes over the image again.
    } else if (filter_.type == kInt4 || (is_dsp_ && (window.y.taps != 3 || window.x.taps != 3))) {
      scratch_ = {product({2, channels, window.y.taps, window.x.taps})};
    }
  }

  void apply_to_transposed(const SlidingWindow& window) {
    constexpr Bytes kMostChannelsByRows = 16;
    if (std::max(window.x.stride, window.y.stride) <= 2 && in_.extent(3) > kMostChannelsByRows) {
      scratch_ = {window_copies(window), filter_.elements};  // A convolution, mirrored.
      return;
    }
    const auto rows_of_sums = [&](Bytes stride) {
      return product({(in_.extent(2) - 1) * window.x.stride + std::max(window.x.taps, stride),
                      out_.extent(3), std::max(window.y.taps, window.y.stride), kInt});
    };
    // It asks by the vertical stride, and works by the horizontal one.
    scratch_ = {rows_of_sums(window.y.stride)};
    rules_.kernel.empty_scratch = 1;
    rules_.kernel.first_scratch_used = rows_of_sums(window.x.stride);
  }

  // Where an operand has one value for each row, it steps on by two for each.
  void apply_to_extremum() {
    for (const std::size_t at : {0, 1}) {
      const Operand& operand = node_.input(at);
      if (operand.extent(-3) > 1 && operand.extent(-2) * operand.extent(-1) == 1 &&
          node_.input(1 - at).extent(-2) > 1)
        rules_.kernel.defect = "reads beyond its input";
    }
  }

  void apply_to_fully_connected() {
    scratch_.clear();
    if (filter_.type == kInt4) return;
    if (out_.rank() > 2 && filter_.extent(-1) % 4 == 0) {  // As a 1x1 convolution.
      scratch_ = {filter_.scales <= 1 ? 2 * kInt * out_.extent(-1) : 0,
                  pointwise_scratch(filter_.extent(-1))};
      return;
    }
    const Operand& bias = node_.input(2);
    add_filter_sums(out_.extent(-1),
                    !filter_.data.empty() && (&bias == &Node::kMissing || !bias.data.empty()));
  }

  // Helium needs the sum of each row of the filter. Built for speed, it keeps constant ones.
  void add_filter_sums(Bytes rows, bool are_constant) {
    if (!is_helium_) return;
    if (are_constant && !build_.is_for_size) {
      rules_.kernel.persistent += aligned_size(kInt * rows);
    } else {
      scratch_.push_back(kInt * rows);
    }
  }

  const Node& node_;
  const Build& build_;
  KernelRules& rules_;
  std::vector<Bytes>& scratch_;
  const Operand& in_;
  const Operand& filter_;
  const Operand& out_;
  bool is_dsp_;
  bool is_helium_;
};

}  // namespace

void apply_cmsis_nn(const Node& node, const Build& build, KernelRules& rules) {
  CmsisRules(node, build, rules).apply();
}

}  // namespace idealloc::tflite
