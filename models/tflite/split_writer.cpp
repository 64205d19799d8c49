// Puts a split into a model's file. The first subgraph gets new lists of tensors and operators,
// whose entries are the old tables wherever nothing changes.
#include <fmt/format.h>

#include <numeric>
#include <set>

#include "core/text/text.h"
#include "models/kernels/band_nodes.h"
#include "models/kernels/kernels.h"
#include "models/tflite/node_options.h"
#include "models/tflite/operator_names.h"
#include "models/tflite/plan_metadata.h"
#include "models/tflite/preface.h"
#include "models/tflite/tflite.h"

namespace idealloc {
namespace tflite {
namespace {

using Integers = std::vector<std::int32_t>;

// The first version of an operator that takes 8-bit integers.
std::uint32_t version_of(int code) { return code == builtin_code("RESHAPE") ? 1 : 2; }

class SplitWriter {
 public:
  SplitWriter(const Model& model, const Split& split)
      : model_(model),
        nodes_(*model.nodes),
        split_(split),
        file_(*model.tflite),
        old_(*file_.root().subgraphs()->Get(0)),
        preface_(file_),
        tensor_count_(std::ssize(model.nodes->operands)) {
    number_strips();
  }

  std::string write(const SplitRecord& record) {
    const auto subgraphs = items(file_.root().subgraphs());
    const Preface::Slots list = preface_.add_list(preface_.root().field(fb::Model::VT_SUBGRAPHS),
                                                  subgraphs, subgraphs.size());
    const Preface::Slots subgraph = preface_.copy_table(list[0], &old_, "pppppn", {});
    const Preface::Slots operators =
        preface_.add_list(subgraph.field(fb::Subgraph::VT_OPERATORS), split_.steps.size());
    for (std::size_t at = 0; at < split_.steps.size(); ++at)
      add_operator(operators[at], split_.steps[at]);
    add_tensors(subgraph.field(fb::Subgraph::VT_TENSORS));
    add_codes();

    // The plan can later be written over this empty one.
    Model open{.name = {}, .graph = {{}, model_.graph.subgraphs}};
    open.offsets.assign(model_.graph.tensors.size() - model_.nodes->operands.size() + tensor_count_,
                        kNoOffset);
    const std::string offsets = encode_offsets(open);
    const std::array<MetadataEntry, 3> entries{
        {{kSplitName, encode_split(record)},
         {kRecordName, encode_record(model_.options, offsets)},
         {kOffsetsName, offsets}}};
    preface_.set_data(buffers_, entries);
    return preface_.put_before(*model_.tflite);
  }

 private:
  // An image that is no longer made whole hands its index, and its name, to its first strip. The
  // runtime would keep memory for a tensor that nothing uses.
  void number_strips() {
    std::set<TensorIndex> taken;
    std::vector<StripIndex> made;
    for (const SplitStep& step : split_.steps) {
      if (step.kind == SplitStep::Kind::Whole) continue;
      made.push_back(step.output);
      for (const StripIndex strip : {step.inputs()[0], step.output}) {
        if (split_.strips[strip].is_original) taken.insert(split_.strips[strip].image);
      }
    }
    for (const Strip& strip : split_.strips) tensor_of_.push_back(static_cast<int>(strip.image));
    for (const StripIndex strip : made) {
      if (split_.strips[strip].is_original) continue;
      const TensorIndex image = split_.strips[strip].image;
      if (!taken.insert(image).second || nodes_.original_operand(image) != image)
        tensor_of_[strip] = next_tensor();
      strips_[tensor_of_[strip]] = strip;
    }
    // The output of a view that no band needs has no strip.
    for (const Node& node : model_.nodes->nodes) {
      if (is_view(node) && !taken.contains(node.output().index))
        dropped_.insert(node.output().index);
    }
    for (const SplitStep& step : split_.steps) {
      if (step.kind == SplitStep::Kind::Whole && is_view(nodes_.node(step.op)))
        dropped_.erase(nodes_.node(step.op).output().index);
    }
  }

  std::int32_t next_tensor() { return static_cast<std::int32_t>(tensor_count_++); }

  std::int32_t constant(const Integers& numbers, Integers shape) {
    const auto [entry, is_new] = constants_.try_emplace({numbers, std::move(shape)}, 0);
    if (is_new) entry->second = next_tensor();
    return entry->second;
  }

  std::uint32_t code_of(std::string_view kind) {
    const int builtin = builtin_code(kind);
    const auto old = items(file_.root().codes());
    const auto found = std::ranges::find_if(old, [&](const fb::Code* code) {
      return std::max<int>(code->old_builtin(), code->builtin()) == builtin;
    });
    if (found != old.end()) return static_cast<std::uint32_t>(found - old.begin());
    if (std::ranges::count(new_codes_, builtin) == 0) new_codes_.push_back(builtin);
    return static_cast<std::uint32_t>(
        old.size() + (std::ranges::find(new_codes_, builtin) - new_codes_.begin()));
  }

  Integers shape_of(const Strip& strip) const {
    const Operand part = with_rows(nodes_.operand(strip.image), strip.rows.count());
    return {part.shape.begin(), part.shape.end()};
  }

  std::int32_t axis_of(StripIndex strip) const {
    return static_cast<std::int32_t>(row_axis(nodes_.operand(split_.strips[strip].image)));
  }

  std::int32_t list_constant(const Integers& numbers) {
    return constant(numbers, {static_cast<std::int32_t>(numbers.size())});
  }

  // Returns the slot for its options.
  Preface::Slot add_operator(Preface::Slot slot, std::uint32_t code, const Integers& inputs,
                             StripIndex output, std::uint8_t options_tag) {
    using fb::Operator;
    std::vector<flatbuffers::voffset_t> fields{Operator::VT_CODE, Operator::VT_INPUTS,
                                               Operator::VT_OUTPUTS};
    if (options_tag != 0)
      fields.insert(fields.end(), {Operator::VT_OPTIONS_TAG, Operator::VT_OPTIONS});
    const Preface::Slots table = preface_.add_table(slot, fields);
    preface_.set(table.field(Operator::VT_CODE), code);
    if (options_tag != 0) preface_.set(table.field(Operator::VT_OPTIONS_TAG), options_tag);
    preface_.add_integers(table.field(Operator::VT_INPUTS), inputs);
    preface_.add_integers(table.field(Operator::VT_OUTPUTS), {tensor_of_[output]});
    return table.field(Operator::VT_OPTIONS);
  }

  // Whatever the view was, so that its input may have any shape. All bands share the constant.
  void add_view(Preface::Slot slot, const SplitStep& step) {
    Integers shape = shape_of(split_.strips[step.output]);
    shape[axis_of(step.output)] = -1;
    add_operator(slot, code_of("RESHAPE"), {tensor_of_[step.inputs()[0]], list_constant(shape)},
                 step.output, 0);
  }

  // The options of a convolution, without its padding. Those of both kinds have seven fields.
  void add_valid_options(Preface::Slot slot, const fb::Operator& old) {
    constexpr std::int32_t kValid = 1;
    Integers fields;
    if (const auto* given = file_.options_of<fb::Convolution>(old, kConvolutionTag)) {
      fields = {kValid,
                given->stride_x(),
                given->stride_y(),
                given->activation(),
                given->dilation_x(),
                given->dilation_y(),
                given->bias_type()};
    }
    if (const auto* given = file_.options_of<fb::Depthwise>(old, kDepthwiseTag)) {
      fields = {kValid,
                given->stride_x(),
                given->stride_y(),
                given->multiplier(),
                given->activation(),
                given->dilation_x(),
                given->dilation_y()};
    }
    const Preface::Slots table = preface_.add_table(slot, {4, 6, 8, 10, 12, 14, 16});
    for (std::size_t at = 0; at < fields.size(); ++at) preface_.set(table[at], fields[at]);
  }

  void add_run(Preface::Slot slot, const SplitStep& step) {
    const Node& node = nodes_.node(step.op);
    if (is_view(node)) return add_view(slot, step);
    const std::vector<TensorIndex> images = nodes_.layer_of(step.op)->images;
    const auto* strip = step.input_list.begin();
    Integers inputs;
    for (const Operand* input : node.inputs) {
      const bool is_image = row_axis(*input) != 0 && std::ranges::count(images, input->index) > 0;
      const auto whole = input == &Node::kMissing ? -1 : static_cast<std::int32_t>(input->index);
      inputs.push_back(is_image ? tensor_of_[*strip++] : whole);
    }
    const bool is_rewritten = nodes_.original_node(step.op) != step.op;
    if (is_padding(node)) {
      const LayerRun run{split_.strips[step.inputs()[0]].rows, split_.strips[step.output].rows};
      const Integers amounts = amounts_for(node, run);
      if (is_rewritten || amounts != node.input(1).integers())
        inputs[1] = constant(amounts, {static_cast<std::int32_t>(amounts.size() / 2), 2});
      if (is_rewritten) {
        add_operator(slot, code_of("PAD"), inputs, step.output, 0);
        return;
      }
    }
    const fb::Operator& old = *old_.operators()->Get(nodes_.original_node(step.op));
    const std::uint8_t tag = old.options() == nullptr ? 0 : old.options_tag();
    const Preface::Slot options = add_operator(slot, old.code(), inputs, step.output, tag);
    if (is_rewritten) return add_valid_options(options, old);
    if (tag != 0) preface_.point_at_old(options, old.options());
  }

  // The first field of the options of both GATHER and CONCATENATION is the axis.
  void add_axis(Preface::Slot options, std::int32_t axis) {
    preface_.set(preface_.add_table(options, {fb::Gather::VT_AXIS})[0], axis);
  }

  void add_slice(Preface::Slot slot, const SplitStep& step) {
    const Strip& strip = split_.strips[step.output];
    const StripIndex source = step.inputs()[0];
    const auto first =
        static_cast<std::int32_t>(strip.rows.first - split_.strips[source].rows.first);
    const std::string_view kind = slicing_kind(nodes_.operand(strip.image));
    const std::int32_t axis = axis_of(step.output);
    if (kind == "GATHER") {
      Integers rows(strip.rows.count());
      std::iota(rows.begin(), rows.end(), first);
      add_axis(add_operator(slot, code_of(kind), {tensor_of_[source], list_constant(rows)},
                            step.output, kGatherTag),
               axis);
      return;
    }
    Integers end = shape_of(strip);
    Integers begin(end.size());
    begin[axis] = first;
    end[axis] += first;
    const Integers inputs{tensor_of_[source], list_constant(begin), list_constant(end),
                          list_constant(Integers(end.size(), 1))};
    preface_.add_table(add_operator(slot, code_of(kind), inputs, step.output, kStridedSliceTag),
                       {});
  }

  void add_operator(Preface::Slot slot, const SplitStep& step) {
    switch (step.kind) {
      case SplitStep::Kind::Whole:
        return preface_.point_at_old(slot, old_.operators()->Get(step.op));
      case SplitStep::Kind::Run: return add_run(slot, step);
      case SplitStep::Kind::Slice: return add_slice(slot, step);
      case SplitStep::Kind::Join: break;
    }
    Integers inputs;
    for (const StripIndex strip : step.inputs()) inputs.push_back(tensor_of_[strip]);
    add_axis(add_operator(slot, code_of("CONCATENATION"), inputs, step.output, kConcatenationTag),
             axis_of(step.output));
  }

  void add_strip(Preface::Slot slot, std::int32_t tensor, const Strip& strip) {
    using fb::Tensor;
    const TensorIndex original = nodes_.original_operand(strip.image);
    const Tensor& whole = *old_.tensors()->Get(original);
    const bool is_heir = tensor == static_cast<std::int32_t>(original) && whole.name() != nullptr;
    std::vector<flatbuffers::voffset_t> fields{Tensor::VT_SHAPE, Tensor::VT_TYPE, Tensor::VT_NAME};
    if (whole.quantization() != nullptr) fields.push_back(Tensor::VT_QUANTIZATION);
    const Preface::Slots table = preface_.add_table(slot, fields);
    preface_.add_integers(table.field(Tensor::VT_SHAPE), shape_of(strip));
    preface_.set(table.field(Tensor::VT_TYPE), static_cast<std::uint8_t>(whole.type()));
    if (whole.quantization() != nullptr)
      preface_.point_at_old(table.field(Tensor::VT_QUANTIZATION), whole.quantization());
    if (is_heir) return preface_.point_at_old(table.field(Tensor::VT_NAME), whole.name());
    // Converters' names can take hundreds of bytes, so the image goes by its index.
    preface_.add_text(table.field(Tensor::VT_NAME),
                      fmt::format("{}{}[{}:{}]", original, original == strip.image ? "" : "+",
                                  strip.rows.first, strip.rows.end));
  }

  void add_constant(Preface::Slot slot, std::size_t tensor, const Integers& numbers,
                    const Integers& shape) {
    using fb::Tensor;
    const Preface::Slots table = preface_.add_table(
        slot, {Tensor::VT_SHAPE, Tensor::VT_TYPE, Tensor::VT_BUFFER, Tensor::VT_NAME});
    preface_.add_integers(table.field(Tensor::VT_SHAPE), shape);
    preface_.set(table.field(Tensor::VT_TYPE), kInt32);
    preface_.set(table.field(Tensor::VT_BUFFER),
                 preface_.first_new_buffer() + static_cast<std::uint32_t>(buffers_.size()));
    preface_.add_text(table.field(Tensor::VT_NAME), fmt::format("c{}", tensor));
    buffers_.emplace_back(raw_bytes(numbers));
  }

  void add_tensors(Preface::Slot slot) {
    const Preface::Slots list = preface_.add_list(slot, items(old_.tensors()), tensor_count_);
    for (const auto& [tensor, strip] : strips_)
      add_strip(list[tensor], tensor, split_.strips[strip]);
    for (const auto& [content, tensor] : constants_)
      add_constant(list[tensor], tensor, content.first, content.second);
    for (const TensorIndex tensor : dropped_) add_constant(list[tensor], tensor, {0}, {1});
  }

  void add_codes() {
    using fb::Code;
    const auto old = items(file_.root().codes());
    const Preface::Slots list = preface_.add_list(preface_.root().field(fb::Model::VT_CODES), old,
                                                  old.size() + new_codes_.size());
    for (std::size_t at = 0; at < new_codes_.size(); ++at) {
      const Preface::Slots table = preface_.add_table(
          list[old.size() + at], {Code::VT_OLD_BUILTIN, Code::VT_VERSION, Code::VT_BUILTIN});
      preface_.set(table.field(Code::VT_OLD_BUILTIN), new_codes_[at]);
      preface_.set(table.field(Code::VT_VERSION), version_of(new_codes_[at]));
      preface_.set(table.field(Code::VT_BUILTIN), new_codes_[at]);
    }
  }

  const Model& model_;
  BandNodes nodes_;
  const Split& split_;
  File file_;
  const fb::Subgraph& old_;
  Preface preface_;
  std::ptrdiff_t tensor_count_;
  Integers tensor_of_;                         // By strip.
  std::map<std::int32_t, StripIndex> strips_;  // By tensor: those that need a new table.
  std::map<std::pair<Integers, Integers>, std::int32_t> constants_;  // By numbers and shape.
  std::set<TensorIndex> dropped_;  // They become constants, which take no room in the head.
  std::vector<std::string> buffers_;
  Integers new_codes_;
};

}  // namespace
}  // namespace tflite

std::string write_split_tflite(const Model& model, const Split& split, const SplitRecord& record) {
  return tflite::SplitWriter(model, split).write(record);
}

}  // namespace idealloc
