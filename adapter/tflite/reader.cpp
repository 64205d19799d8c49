#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <set>

#include "adapter/tflite/operator_names.h"
#include "adapter/tflite/plan_metadata.h"
#include "adapter/tflite/scratch.h"
#include "adapter/tflite/shares.h"
#include "adapter/tflite/tensors.h"
#include "adapter/tflite/tflite.h"
#include "core/text.h"

namespace idealloc {
namespace tflite {
namespace {

constexpr std::string_view kWithEffects =
    "ASSIGN_VARIABLE CALL CALL_ONCE DELEGATE HASHTABLE HASHTABLE_FIND HASHTABLE_IMPORT "
    "HASHTABLE_SIZE IF MULTINOMIAL RANDOM_STANDARD_NORMAL RANDOM_UNIFORM READ_VARIABLE VAR_HANDLE "
    "WHILE";
constexpr std::array<std::string_view, 3> kAccelerators{"ethos-u", "edgetpu-custom-op",
                                                        "NeutronGraph"};

constexpr std::size_t kLongestVariable = 256;  // Names that agree so far count as one.

// Runs `read`, and puts the place before its error.
template <typename Read, typename Place>
void at_place(Place place, Read read) try {
  read();
} catch (const Error& error) {
  throw Error(place() + ": " + error.what());
}

class GraphReader {
 public:
  GraphReader(const File& file, std::size_t file_size, Model& model)
      : file_(file), model_(model), graph_(model.graph), allowance_(16 * file_size + 65536) {}

  void read() {
    const auto subgraphs = items(file_.root().subgraphs());
    if (subgraphs.empty()) throw Error("the model has no subgraph");
    graph_.subgraphs.resize(subgraphs.size());
    for (const fb::Subgraph* subgraph : subgraphs) {
      starts_.push_back(static_cast<TensorIndex>(graph_.tensors.size()));
      read_tensors(*subgraph);
      read_operators(*subgraph, graph_.subgraphs[starts_.size() - 1]);
    }
    make_names_unique(graph_.tensors, starts_);
    if (!without_scratch_.empty() && !model_.accelerator) {
      model_.notes.push_back(
          fmt::format("{}: note: any scratch buffers of {} are not known, and may add to the head",
                      model_.name, fmt::join(without_scratch_, ", ")));
    }
  }

 private:
  std::string place(const char* part, std::size_t index) const {
    return fmt::format(
        "{} {}{}", part, index,
        starts_.size() > 1 ? fmt::format(" of subgraph {}", starts_.size() - 1) : "");
  }

  // Tables may share their lists, so that a small file can stand for a huge one.
  void spend(std::size_t bytes) {
    if (bytes > allowance_) throw Error("the model is damaged: it names far more than it holds");
    allowance_ -= bytes;
  }

  void read_tensors(const fb::Subgraph& subgraph) {
    operands_.clear();
    decoded_.clear();
    const auto inputs = items(subgraph.inputs());
    const std::set<std::int32_t> is_input(inputs.begin(), inputs.end());
    for (const fb::Tensor* tensor : items(subgraph.tensors())) {
      const std::string_view name = text_of(tensor->name());
      const auto index = static_cast<std::int32_t>(operands_.size());
      spend(name.size() + 1);
      at_place([&] { return place("tensor", index) + ", " + in_quotes(name); },
               [&] {
                 if (starts_.size() == 1 && is_input.contains(index)) require_static_input(*tensor);
                 operands_.push_back(read_operand(file_, *tensor, starts_.back() + index));
               });
      graph_.tensors.push_back(
          {std::string(name), operands_.back().bytes(), home_of(*tensor, operands_.back())});
    }
  }

  std::vector<const Operand*> operands_of(const flatbuffers::Vector<std::int32_t>* list) {
    std::vector<const Operand*> found;
    for (const std::int32_t index : items(list)) {
      spend(1);
      if (index != -1 && static_cast<std::size_t>(index) >= operands_.size())
        throw Error(fmt::format("the model is damaged: there is no tensor {}", index));
      found.push_back(index == -1 ? &Node::kMissing : &operands_[index]);
    }
    return found;
  }

  static std::vector<TensorIndex> indices_of(const std::vector<const Operand*>& operands) {
    std::vector<TensorIndex> indices;
    for (const Operand* operand : operands) {
      if (operand != &Node::kMissing) indices.push_back(operand->index);
    }
    return indices;
  }

  void read_operators(const fb::Subgraph& source, Subgraph& subgraph) {
    subgraph.inputs = indices_of(operands_of(source.inputs()));
    subgraph.outputs = indices_of(operands_of(source.outputs()));
    for (const fb::Operator* op : items(source.operators())) {
      const auto position = static_cast<JobIndex>(subgraph.operators.size());
      at_place([&] { return place("operator", position); },
               [&] { subgraph.operators.push_back(read_operator(*op, position)); });
    }
  }

  Operator read_operator(const fb::Operator& source, JobIndex position) {
    const auto* codes = file_.root().codes();
    if (codes == nullptr || source.code() >= codes->size())
      throw Error(fmt::format("the model is damaged: there is no operator code {}", source.code()));
    const fb::Code& code = *codes->Get(source.code());
    const int builtin = std::max<int>(code.old_builtin(), code.builtin());
    const auto name = builtin_name(builtin);
    const bool is_custom = name == "CUSTOM";
    Operator op{name ? std::string(is_custom ? text_of(code.custom()) : *name)
                     : fmt::format("builtin {}", builtin),
                position};
    spend(op.kind.size() / 4);
    const Node node{file_,
                    source,
                    op.kind,
                    is_custom,
                    operands_of(source.inputs()),
                    operands_of(source.outputs())};
    op.inputs = indices_of(node.inputs);
    op.outputs = indices_of(node.outputs);
    op.shares = shares_of(node, model_.options.kernels);
    const auto scratch = name ? scratch_of(node, model_.options.kernels) : std::nullopt;
    if (!scratch) without_scratch_.insert(in_quotes(op.kind));
    op.scratch = scratch.value_or(op.scratch);
    op.calls = calls_of(node);
    op.is_unknown = is_custom || !name;
    op.has_effects = op.is_unknown || is_among(op.kind, kWithEffects) || touches_state(op);
    if (!is_custom) name_variable(node, op);
    if (is_custom) note_custom(op);
    return op;
  }

  std::vector<std::size_t> calls_of(const Node& node) const {
    if (node.is_custom || !is_among(node.kind, "IF WHILE CALL_ONCE")) return {};
    std::vector<std::int32_t> called;
    if (node.kind == "CALL_ONCE") {
      if (const auto* one = node.options<fb::OneCall>(kCallOnceTag)) called = {one->subgraph()};
    } else if (const auto* two =
                   node.options<fb::TwoCalls>(node.kind == "IF" ? kIfTag : kWhileTag)) {
      called = {two->first(), two->second()};
    }
    if (called.empty()) throw Error("the model is damaged: it does not say which subgraph to call");
    for (const std::int32_t index : called) {
      if (static_cast<std::size_t>(index) >= graph_.subgraphs.size())
        throw Error(fmt::format("the model is damaged: there is no subgraph {}", index));
    }
    return {called.begin(), called.end()};
  }

  bool touches_state(const Operator& op) const {
    const auto is_state = [&](TensorIndex tensor) {
      return graph_.tensors[tensor].home == Tensor::Home::State || decoded_.contains(tensor);
    };
    return std::ranges::any_of(op.inputs, is_state) || std::ranges::any_of(op.outputs, is_state);
  }

  // TFLite Micro may take two variables of one name for the same, whatever their containers.
  void name_variable(const Node& node, Operator& op) {
    if (op.kind == "VAR_HANDLE" && !op.outputs.empty()) {
      graph_.tensors[op.outputs[0]].home = Tensor::Home::Elsewhere;
      if (const auto* handle = node.options<fb::Handle>(kHandleTag))
        op.variable = text_of(handle->name()).substr(0, kLongestVariable);
      variables_[op.outputs[0]] = op.variable;
    } else if (is_among(op.kind, "READ_VARIABLE ASSIGN_VARIABLE") && !op.inputs.empty() &&
               !touches_state(op)) {
      op.variable = variables_[op.inputs[0]];
      op.has_effects = op.kind == "ASSIGN_VARIABLE" || op.variable.empty();
    }
  }

  void note_custom(const Operator& op) {
    if (op.kind == "TFLM_DECODE") decoded_.insert(op.outputs.begin(), op.outputs.end());
    if (std::ranges::count(kAccelerators, op.kind) == 0) return;
    if (!model_.accelerator) model_.accelerator = {op.kind, {}};
    // Ethos-U takes its commands, its weights, two workspaces, and then the real inputs.
    if (op.kind == kAccelerators[0] && op.inputs.size() > 3) {
      std::vector<TensorIndex>& workspaces = model_.accelerator->workspaces;
      workspaces.insert(workspaces.end(), {op.inputs[2], op.inputs[3]});
    }
  }

  const File& file_;
  Model& model_;
  Graph& graph_;
  std::size_t allowance_;
  std::vector<TensorIndex> starts_;  // The first tensor of each subgraph so far.
  std::vector<Operand> operands_;    // Of the last of them.
  std::set<TensorIndex> decoded_;    // Weights that may last only until the next are decoded.
  std::map<TensorIndex, std::string> variables_;  // By handle.
  std::set<std::string> without_scratch_;
};

void add_notes(const File& file, Model& model) {
  const auto note = [&](const char* text) {
    model.notes.push_back(model.name + ": note: " + text);
  };
  if (file.metadata("model_control_dependencies"))
    model.why_order_is_fixed = "the model's metadata names operators by their positions";
  if (model.accelerator && model.has_foreign_plan())
    note("max load leaves out the accelerator's workspace, since the other tensors lie inside it");
  if (file.metadata("COMPRESSION_METADATA"))
    note("the scratch buffers for its compressed weights are not known, and may add to the head");
  const auto is_outside = [](const fb::Buffer* buffer) { return buffer->start() > 1; };
  if (std::ranges::any_of(items(file.root().buffers()), is_outside) ||
      !items(file.root().external_buffers()).empty())
    note("it has data outside its FlatBuffer, which TFLite Micro does not read");
}

void read_model(const ModelFlags& flags, Model& model) {
  const File file(*model.tflite);
  const auto offsets = flags.ignore_plan ? std::nullopt : file.metadata(kOffsetsName);
  if (const auto record = file.metadata(kRecordName); record && offsets)
    model.planned_with = decode_record(*record, *offsets);
  model.options = model.planned_with.value_or(ModelOptions{}).with(flags);
  GraphReader(file, model.tflite->size(), model).read();
  if (offsets) model.offsets = decode_offsets(*offsets, model.graph);
  if (flags.ignore_plan && model.accelerator && file.metadata(kOffsetsName)) {
    throw Error(fmt::format(
        "--ignore-offsets is refused: the compiler of its {} operator planned this model, and the "
        "accelerator's code may rely on those offsets. Plan the model by that compiler",
        in_quotes(model.accelerator->name)));
  }
  add_notes(file, model);
}

}  // namespace
}  // namespace tflite

// The root's position comes first. Its highest byte is 0, which no text has.
bool is_tflite(Input& input) {
  const std::string_view start = input.peek(8);
  return start.size() == 8 && start.ends_with(std::string_view("\0TFL3", 5));
}

Model read_tflite(std::string name, std::string bytes, const ModelFlags& flags) {
  Model model{.name = std::move(name),
              .graph = {},
              .tflite = std::make_shared<const std::string>(std::move(bytes))};
  tflite::at_place([&] { return model.name; }, [&] { tflite::read_model(flags, model); });
  return model;
}

}  // namespace idealloc
