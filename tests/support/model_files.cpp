#include <flatbuffers/flatbuffers.h>

#include <cstring>

#include "support/models.h"

namespace idealloc::test {
namespace {

using Reference = flatbuffers::Offset<void>;
using Tables = flatbuffers::Vector<flatbuffers::Offset<flatbuffers::Table>>;

std::uint16_t field(int number) {
  return flatbuffers::FieldIndexToOffset(static_cast<std::uint16_t>(number));
}

class Writer {
 public:
  explicit Writer(const TestModel& model) : model_(model) {}

  std::string write() {
    out_.ForceDefaults(true);
    add_buffer("");
    std::vector<Reference> subgraphs;
    for (const TestSubgraph& subgraph : model_.subgraphs)
      subgraphs.push_back(add_subgraph(subgraph));
    std::vector<Reference> metadata;
    for (const auto& [name, data] : model_.metadata)
      metadata.push_back(table({{0, text(name)}}, {{1, add_buffer(data)}}));
    out_.Finish(table({{1, list(codes_)},
                       {2, list(subgraphs)},
                       {3, text("a test")},
                       {4, list(buffers_)},
                       {6, list(metadata)}},
                      {{0, 3}}, model_.has_newer_fields),
                "TFL3");
    return {reinterpret_cast<const char*>(out_.GetBufferPointer()), out_.GetSize()};
  }

 private:
  template <typename Element>
  Reference list(const std::vector<Element>& elements) {
    return out_.CreateVector(elements).Union();
  }
  Reference text(const std::string& content) { return out_.CreateString(content).Union(); }

  // A word serves for a narrower field too, whose byte is the word's first.
  Reference table(const std::vector<std::pair<int, Reference>>& references,
                  const std::vector<std::pair<int, int>>& numbers, bool is_newer = false) {
    const Reference newer = is_newer ? text("newer") : Reference();
    const auto start = out_.StartTable();
    for (const auto& [number, reference] : references) out_.AddOffset(field(number), reference);
    for (const auto& [number, value] : numbers) out_.AddElement(field(number), value, 0);
    out_.AddOffset(kNewerTextField, newer);
    if (is_newer) out_.AddElement<std::uint64_t>(kNewerNumberField, kNewerNumber, 0);
    return out_.EndTable(start);
  }

  int add_buffer(const std::string& data) {
    out_.ForceVectorAlignment(data.size(), 1, 16);
    buffers_.push_back(table({{0, list(std::vector<std::uint8_t>(data.begin(), data.end()))}}, {}));
    return static_cast<int>(buffers_.size()) - 1;
  }

  std::pair<int, Reference> add_options(const TestSubgraph& subgraph, const TestOp& op) {
    const auto [valid, height, width, down, across, dilation_y, dilation_x] = op.window;
    switch (op.code) {
      case kConv:
        return {1,
                table({}, {{0, valid}, {1, across}, {2, down}, {4, dilation_x}, {5, dilation_y}})};
      case kDepthwise: {
        const int multiplier =
            subgraph.tensors[op.outputs[0]].shape[3] / subgraph.tensors[op.inputs[0]].shape[3];
        return {2, table({}, {{0, valid},
                              {1, across},
                              {2, down},
                              {3, multiplier},
                              {5, dilation_x},
                              {6, dilation_y}})};
      }
      case kMaxPool:
      case kAveragePool:
        return {5, table({}, {{0, valid}, {1, across}, {2, down}, {3, width}, {4, height}})};
      case kVarHandle: return {111, table({{1, text(op.custom)}}, {})};
      case kIf:
      case kWhile:
        return {op.code == kIf ? 92 : 93, table({}, {{0, op.calls[0]}, {1, op.calls[1]}})};
      default: return {};
    }
  }

  Reference add_subgraph(const TestSubgraph& subgraph) {
    std::vector<Reference> tensors;
    for (const TestTensor& tensor : subgraph.tensors) {
      const int buffer = tensor.data.empty() ? 0 : add_buffer(tensor.data);
      tensors.push_back(
          table({{0, list(tensor.shape)}, {3, text(tensor.name)}, {7, list(tensor.signature)}},
                {{1, tensor.type}, {2, buffer}, {5, tensor.is_variable}}));
    }
    std::vector<Reference> ops;
    for (const TestOp& op : subgraph.ops) {
      const auto code = static_cast<int>(codes_.size());
      codes_.push_back(table({{1, text(op.custom)}}, {{0, std::min(op.code, 127)}, {3, op.code}}));
      const auto [tag, options] = add_options(subgraph, op);
      ops.push_back(table({{1, list(op.inputs)}, {2, list(op.outputs)}, {4, options}},
                          {{0, code}, {3, tag}}, model_.has_newer_fields));
    }
    return table({{0, list(tensors)},
                  {1, list(subgraph.inputs)},
                  {2, list(subgraph.outputs)},
                  {3, list(ops)}},
                 {});
  }

  const TestModel& model_;
  flatbuffers::FlatBufferBuilder out_;
  std::vector<Reference> buffers_;
  std::vector<Reference> codes_;
};

}  // namespace

std::string TestModel::bytes() const { return Writer(*this).write(); }

FoundPlan find_plan(const std::string& bytes) {
  const auto* root = flatbuffers::GetRoot<flatbuffers::Table>(bytes.data());
  FoundPlan found;
  for (const auto* entry : *root->GetPointer<const Tables*>(field(6))) {
    if (entry->GetPointer<const flatbuffers::String*>(field(0))->str() != "OfflineMemoryAllocation")
      continue;
    const auto* buffer =
        root->GetPointer<const Tables*>(field(4))->Get(entry->GetField(field(1), 0U));
    const auto* words = reinterpret_cast<const std::int32_t*>(
        buffer->GetPointer<const flatbuffers::Vector<std::uint8_t>*>(field(0))->data());
    found.offsets.assign(words + 3, words + 3 + words[2]);
  }
  for (const auto* op :
       *root->GetPointer<const Tables*>(field(2))->Get(0)->GetPointer<const Tables*>(field(3))) {
    const auto* outputs = op->GetPointer<const flatbuffers::Vector<std::int32_t>*>(field(2));
    found.first_outputs.push_back(outputs->size() > 0 ? outputs->Get(0) : -1);
  }
  return found;
}

}  // namespace idealloc::test
