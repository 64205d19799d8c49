#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <set>

#include "core/text/text.h"
#include "models/kernels/kernels.h"
#include "models/kernels/support.h"
#include "models/tflite/node_options.h"
#include "models/tflite/operator_names.h"
#include "models/tflite/plan_metadata.h"
#include "models/tflite/tensors.h"
#include "models/tflite/tflite.h"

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
      if (starts_.size() == 1)
        model_.nodes =
            std::make_shared<const Nodes>(Nodes{std::move(operands_), std::move(nodes_)});
    }
    make_names_unique(graph_.tensors, starts_);
    for (const auto& [name, bytes] : variable_sizes_) graph_.resource_variables.push_back(bytes);
    if (!without_scratch_.empty() && !model_.accelerator) {
      model_.notes.push_back(
          fmt::format("{}: note: any scratch buffers of {} are not known, and may add to the head",
                      model_.name, fmt::join(without_scratch_, ", ")));
    }
  }

  // TFLite Micro takes a variable for planned if the plan has an offset at the variable's index
  // within its subgraph. For any subgraph but the first, that is another tensor's offset. The
  // variable then gets no memory at all, so that tensor must be left without one.
  void protect_variables() {
    for (TensorIndex index = 0; index < graph_.tensors.size(); ++index) {
      const auto has_offset = [&](TensorIndex tensor) {
        return !model_.offsets.empty() && model_.offsets[tensor] != kNoOffset;
      };
      if (graph_.tensors[index].home != Tensor::Home::State || has_offset(index)) continue;
      const TensorIndex mistaken = index - std::ranges::upper_bound(starts_, index)[-1];
      if (mistaken == index) continue;
      graph_.tensors[mistaken].is_left_to_runtime = true;
      if (!has_offset(mistaken)) continue;
      model_.faults.push_back(
          fmt::format("{}: variable {} would get no memory, since TFLite Micro takes the offset of "
                      "{} for its own",
                      model_.name, in_quotes(graph_.tensors[index].name),
                      in_quotes(graph_.tensors[mistaken].name)));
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
    nodes_.clear();
    decoded_.clear();
    const auto inputs = items(subgraph.inputs());
    const std::set<std::int32_t> is_input(inputs.begin(), inputs.end());
    for (const fb::Tensor* tensor : items(subgraph.tensors())) {
      const std::string_view name = text_of(tensor->name());
      const auto index = static_cast<std::int32_t>(operands_.size());
      spend(name.size() + 1);
      at_place([&] { return place("tensor", index) + ", " + in_quotes(name); },
               [&] {
                 operands_.push_back(read_operand(file_, *tensor, starts_.back() + index));
                 if (starts_.size() == 1 && is_input.contains(index))
                   require_static_input(*tensor, operands_.back());
               });
      graph_.tensors.push_back(
          {std::string(name), operands_.back().bytes(), home_of(*tensor, operands_.back())});
      graph_.tensors.back().scales = operands_.back().scales;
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
    Node node{op.kind, is_custom, operands_of(source.inputs()), operands_of(source.outputs())};
    node.options = read_node_options(file_, source, node);
    op.inputs = indices_of(node.inputs);
    op.outputs = indices_of(node.outputs);
    prepare_outputs(node, !name || is_users_own(node), position);
    op.shares = shares_of(node);
    if (model_.split) op.parts = parts_of(node);
    op.kernels = kernels_of(node);
    op.calls = calls_of(node, source);
    op.is_unknown = is_custom || !name;
    op.has_effects = op.is_unknown || is_among(op.kind, kWithEffects) || touches_state(op);
    if (!is_custom) name_variable(source, op);
    if (is_custom) note_custom(op);
    node.kind = name.value_or("");  // This one lasts.
    nodes_.push_back(std::move(node));
    return op;
  }

  // Gives the output the size that it will have once the kernel has prepared it.
  void prepare_outputs(const Node& node, bool is_kernel_unknown, JobIndex position) {
    if (is_kernel_unknown) without_scratch_.insert(in_quotes(node.kind));
    // Converters give no shape to the outputs that they cannot work out.
    const auto is_unsure = [&](const Operand* output) {
      return (is_kernel_unknown && output->is_open) ||
             (output->rank() == 0 &&
              (is_kernel_unknown || node.kind == "TFLite_Detection_PostProcess"));
    };
    if (std::ranges::any_of(node.outputs, is_unsure)) {
      model_.why_sizes_are_unsure =
          fmt::format("{}, {}, has an output of open shape, which its kernel may enlarge",
                      place("operator", position), in_quotes(node.kind));
    }
    auto shape = prepared_shape(node);
    if (!shape || &node.output() == &Node::kMissing) return;
    Operand& output = operands_[node.output().index - starts_.back()];
    spend(shape->size());
    at_place([] { return std::string("its output"); },
             [&] { set_shape(output, std::move(*shape)); });
    graph_.tensors[output.index].bytes = output.bytes();
  }

  std::vector<std::size_t> calls_of(const Node& node, const fb::Operator& source) const {
    if (node.is_custom || !is_among(node.kind, "IF WHILE CALL_ONCE")) return {};
    std::vector<std::int32_t> called;
    if (node.kind == "CALL_ONCE") {
      if (const auto* one = file_.options_of<fb::OneCall>(source, kCallOnceTag))
        called = {one->subgraph()};
    } else if (const auto* two =
                   file_.options_of<fb::TwoCalls>(source, node.kind == "IF" ? kIfTag : kWhileTag)) {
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
  void name_variable(const fb::Operator& source, Operator& op) {
    if (op.kind == "VAR_HANDLE" && !op.outputs.empty()) {
      graph_.tensors[op.outputs[0]].home = Tensor::Home::Elsewhere;
      VariableName& name = variables_[op.outputs[0]];
      if (const auto* handle = file_.options_of<fb::Handle>(source, kHandleTag))
        name = {text_of(handle->container()), text_of(handle->name())};
      op.variable = name.second.substr(0, kLongestVariable);
      spend(op.variable.size() / 4);
      variable_sizes_.try_emplace(name);
    } else if (is_among(op.kind, "READ_VARIABLE ASSIGN_VARIABLE") && !op.inputs.empty() &&
               !touches_state(op)) {
      op.variable = variables_[op.inputs[0]].second.substr(0, kLongestVariable);
      op.has_effects = op.kind == "ASSIGN_VARIABLE" || op.variable.empty();
    }
    if (op.kind == "ASSIGN_VARIABLE" && op.inputs.size() > 1) {
      Bytes& size = variable_sizes_[variables_[op.inputs[0]]];
      size = std::max(size, graph_.tensors[op.inputs[1]].bytes);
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
  std::vector<Node> nodes_;
  std::set<TensorIndex> decoded_;  // Weights that may last only until the next are decoded.
  using VariableName = std::pair<std::string_view, std::string_view>;  // With its container first.
  std::map<TensorIndex, VariableName> variables_;                      // By handle.
  std::map<VariableName, Bytes> variable_sizes_;
  std::set<std::string> without_scratch_;
};

void add_notes(const File& file, Model& model) {
  const auto note = [&](const char* text) {
    model.notes.push_back(model.name + ": note: " + text);
  };
  if (file.metadata("model_control_dependencies"))
    model.why_order_is_fixed = "the model's metadata names operators by their positions";
  if (model.split) model.why_order_is_fixed = "the model is split already";
  model.why_it_cannot_be_split = model.why_order_is_fixed;
  if (file.metadata("COMPRESSION_METADATA")) {
    note("the scratch buffers for its compressed weights are not known, and may add to the head");
    model.why_it_cannot_be_split = "each band would unpack its compressed weights again";
  }
  const auto is_outside = [](const fb::Buffer* buffer) { return buffer->start() > 1; };
  if (std::ranges::any_of(items(file.root().buffers()), is_outside) ||
      !items(file.root().external_buffers()).empty())
    note("it has data outside its FlatBuffer, which TFLite Micro does not read");
}

// An accelerator's commands address its tensors where its compiler put them.
void check_accelerators_plan(Model& model, const std::string& way_out) {
  if (model.planned_with && model.has_plan()) {
    model.faults.push_back(fmt::format(
        "{}: its offsets are idealloc's, and not those that the {} operator expects. {}",
        model.name, in_quotes(model.accelerator->name), way_out));
  } else if (!model.has_plan() && !model.accelerator->workspaces.empty()) {
    model.faults.push_back(fmt::format(
        "{}: it lacks the plan that Vela writes, so its tensors will not be where the NPU expects "
        "them. {}",
        model.name, way_out));
  }
}

void read_model(const ModelChoices& choices, Model& model) {
  const File file(*model.tflite);
  const auto offsets = file.metadata(kOffsetsName);
  model.split = decode_split(file.metadata(kSplitName).value_or(""));
  if (choices.split) model.work_for_splitting = choices.max_extra_work.value_or(kUsualExtraWork);
  GraphReader reader(file, model.tflite->size(), model);
  reader.read();
  const std::string way_out = model.accelerator
                                  ? "Compile the original model again, without any plan in it"
                                  : "Plan it afresh with idealloc-plan --ignore-offsets";
  if (offsets && (!choices.ignore_plan || model.accelerator)) {
    model.offsets = decode_offsets(*offsets, model.graph, way_out);
    if (const auto record = decode_record(file.metadata(kRecordName).value_or(""), *offsets)) {
      model.planned_with = record->options;
      model.has_early_plan = record->is_early;
    }
  }
  if (choices.ignore_plan && model.accelerator && offsets) {
    throw Error(fmt::format(
        "--ignore-offsets is refused: the code of its {} operator relies on the offsets that its "
        "compiler chose. Only that compiler can plan the model",
        in_quotes(model.accelerator->name)));
  }
  model.options = model.planned_with.value_or(ModelOptions{}).with(choices);
  reader.protect_variables();
  if (model.accelerator) check_accelerators_plan(model, way_out);
  add_notes(file, model);
}

}  // namespace
}  // namespace tflite

Model read_tflite(std::string name, std::string bytes, const ModelChoices& choices) {
  Model model{.name = std::move(name),
              .graph = {},
              .tflite = std::make_shared<const std::string>(std::move(bytes))};
  tflite::at_place([&] { return model.name; }, [&] { tflite::read_model(choices, model); });
  return model;
}

}  // namespace idealloc
