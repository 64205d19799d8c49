#include "models/setup_header.h"

#include <fmt/format.h>

#include <filesystem>
#include <set>

#include "adapter/formats/c_array.h"
#include "adapter/formats/c_text.h"
#include "adapter/write.h"
#include "core/text/text.h"
#include "models/arena/faults.h"
#include "models/arena/model_table.h"
#include "models/kernels/support.h"

namespace idealloc {
namespace {

// What the preprocessor can tell of a build. Only the old library has all_ops_resolver.h.
std::string condition_for(const Build& build) {
  if (build.pointer_size == 8) return "UINTPTR_MAX > 0xffffffff";
  const bool is_dsp = build.code == Build::Code::CmsisDsp;
  if (build.is_arduino) {
    return fmt::format("{}__has_include(\"tensorflow/lite/micro/all_ops_resolver.h\")",
                       is_dsp ? "defined(__ARM_FEATURE_DSP) && " : "");
  }
  if (!is_dsp && build.code != Build::Code::CmsisHelium) return "";
  return fmt::format("defined(__ARM_FEATURE_{}){}", is_dsp ? "DSP" : "MVE",
                     build.is_armclang ? " && defined(__ARMCC_VERSION)" : "");
}

// A build may meet several conditions, of which its own comes first.
auto precedence_of(const Build& build) {
  return std::tuple(build.pointer_size != 8, !build.is_arduino,
                    build.code != Build::Code::CmsisHelium, build.code != Build::Code::CmsisDsp,
                    !build.is_armclang);
}

// Where the preprocessor cannot tell builds apart, the largest arena counts. The reference kernels
// may run on any core, and on a host they run any plan for the sake of tests.
std::string arena_sizes(const ModelInfo& info, const std::string& prefix) {
  std::vector<BuildIndex> builds = builds_of(info.kernels);
  if (!includes(info.kernels, Kernels::Reference))
    builds.push_back(usual_builds_of(Kernels::Reference)[0]);
  std::ranges::stable_sort(builds, {}, [](BuildIndex at) { return precedence_of(kBuilds[at]); });
  std::map<std::string, Bytes> sizes;
  Bytes anywhere = 0;
  for (const BuildIndex build : builds) {
    const Bytes size = info.whole_arena_on(build).total();
    const std::string condition = condition_for(kBuilds[build]);
    sizes[condition] = std::max(sizes[condition], size);
    if (kBuilds[build].set == Kernels::Reference && condition.empty()) anywhere = size;
  }
  const auto define = [&](Bytes size) {
    return fmt::format("#define {}_ARENA_SIZE {}\n", prefix, size);
  };
  const std::string otherwise = define(sizes.contains("") ? sizes[""] : info.whole_arena());
  std::vector<std::pair<std::string, std::string>> branches;  // Conditions, and what follows them.
  std::set<std::string> done{""};
  for (const BuildIndex build : builds) {
    const std::string condition = condition_for(kBuilds[build]);
    if (!done.insert(condition).second) continue;
    const std::string lacks = describe_lacks(info.model.graph, {build});
    branches.emplace_back(
        condition + "  // " +
            (kBuilds[build].pointer_size == 8 ? "a 64-bit host" : name_of(kBuilds[build])),
        (lacks.empty() ? "" : "#error " + c_string("This TFLite Micro lacks " + lacks) + "\n") +
            define(std::max(sizes[condition], anywhere)));
  }
  while (branches.size() > 1 && branches.back().second == otherwise) branches.pop_back();
  std::string text;
  for (const auto& [condition, lines] : branches)
    text += fmt::format("#{} {}\n{}", text.empty() ? "if" : "elif", condition, lines);
  return text + "#else\n" + otherwise + "#endif\n";
}

std::string resolver_of(const Graph& graph, const std::string& prefix) {
  const std::set<std::string> kinds = graph.kinds();
  std::string calls;
  for (const std::string& kind : kinds) {
    const std::string method = tflite::resolver_method(kind);
    calls += method.empty()
                 ? fmt::format(
                       "  // Yours to add: AddCustom({}, ...), and what it takes of the arena.\n",
                       c_string(kind))
                 : fmt::format("  TF_LITE_ENSURE_STATUS(resolver.{}());\n", method);
  }
  return fmt::format(
      "using {0}_resolver = tflite::MicroMutableOpResolver<{1}>;\n\n"
      "inline TfLiteStatus {0}_add_operators({0}_resolver& resolver) {{\n{2}  return "
      "kTfLiteOk;\n}}\n",
      lower_case(prefix), std::max<std::size_t>(kinds.size(), 1), calls);
}

std::string usage_of(const Graph& graph, const std::string& prefix) {
  return fmt::format(
      fmt::runtime(
          std::string("//     alignas(16) static uint8_t arena[{0}_ARENA_SIZE];\n"
                      "//     static {1}_resolver resolver;\n"
                      "//     {1}_add_operators(resolver);\n") +
          (graph.resource_variables.empty()
               ? "//     static tflite::MicroInterpreter interpreter(model, resolver, arena, "
                 "sizeof arena);\n"
               : "//     auto* allocator = tflite::MicroAllocator::Create(arena, sizeof arena);\n"
                 "//     auto* variables = tflite::MicroResourceVariables::Create(allocator, "
                 "{0}_VARIABLES);\n"
                 "//     static tflite::MicroInterpreter interpreter(model, resolver, allocator, "
                 "variables);\n")),
      prefix, lower_case(prefix));
}

}  // namespace

SetupHeader::SetupHeader(const std::string& path, const Table& table, const Output& model_output,
                         const std::vector<std::string>& inputs)
    : output_(path, inputs),
      model_name_(std::filesystem::path(model_output.path()).filename().string()) {
  const auto refuse = [&](const std::string& cause) { throw Error(output_.name() + ": " + cause); };
  if (!table.runtime.tflite)
    refuse("--setup is for a TFLite model, and " + table.name + " is none");
  if (!holds_model(table, model_output))
    refuse("--setup goes with a model, so the output must be a .tflite file, or a .cc, .cpp or .c");
  if (!is_c_name(path) || is_c_source_name(path)) refuse("--setup writes a header. Name it .h");
  if (std::filesystem::weakly_canonical(std::filesystem::absolute(path)) ==
      std::filesystem::weakly_canonical(std::filesystem::absolute(model_output.path())))
    refuse("--setup and the model need a file each");
  const ModelInfo& info = info_of(table);
  const std::string lacks =
      describe_lacks(info.model.graph, usual_builds_of(info.model.options.kernels));
  if (!lacks.empty())
    refuse("no firmware can run " + table.name + ", since TFLite Micro lacks " + lacks);
  declaration_ = declaration_of_our_array(source_for(table, model_output));
}

void SetupHeader::commit(const Table& table) {
  const ModelInfo& info = info_of(table);
  const Graph& graph = info.model.graph;
  const std::string prefix = c_prefix_for(without_compression(output_.path()));
  output_.write(fmt::format(
      "// What TFLite Micro needs to load {1}, written by idealloc for --kernels {2}.\n//\n{3}\n"
      "#ifndef IDEALLOC_{0}_H\n#define IDEALLOC_{0}_H\n\n#include <stdint.h>\n\n"
      "#include \"tensorflow/lite/micro/micro_mutable_op_resolver.h\"\n\n"
      "{4}#define {0}_VARIABLES {5}\n\n{6}{7}\n#endif\n",
      prefix, c_string(model_name_), name_of(info.kernels), usage_of(graph, prefix),
      arena_sizes(info, prefix), graph.resource_variables.size(),
      declaration_.empty() ? "" : declaration_ + "\n\n", resolver_of(graph, prefix)));
  output_.commit();
}

}  // namespace idealloc
