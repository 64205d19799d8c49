#include "analyzer/summary/arena_summary.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/text/text.h"
#include "models/kernels/node.h"

namespace idealloc {
namespace {

// Advice is given on a part of the arena from this share of it on.
constexpr Bytes kPercentWorthAdvice = 10;

WholeArena largest_arena(const ModelInfo& info) {
  WholeArena largest;
  for (const BuildIndex build : usual_builds_of(info.kernels)) {
    const WholeArena arena = info.whole_arena_on(build);
    if (arena.total() > largest.total()) largest = arena;
  }
  return largest;
}

std::string describe_arena_parts(const WholeArena& arena) {
  const std::pair<Bytes, const char*> parts[] = {{arena.channel_tables, "tables for channels"},
                                                 {arena.operators, "operators"},
                                                 {arena.variables, "variables"},
                                                 {arena.records, "records of tensors"},
                                                 {arena.loading, "room for loading"}};
  std::vector<std::string> words;
  for (const auto& [bytes, name] : parts) {
    if (bytes > 0) words.push_back(fmt::format("{} B of {}", grouped(bytes), name));
  }
  return fmt::format("{}", fmt::join(words, ", "));
}

Bytes bytes_of_float_inputs(const Model& model) {
  Bytes bytes = 0;
  for (const TensorIndex input : model.graph.subgraphs[0].inputs) {
    const tflite::Operand& operand = model.nodes->operands[input];
    bytes += operand.type == tflite::kFloat32 ? operand.bytes() : 0;
  }
  return bytes;
}

// These change the model, so they are left to its owner.
std::vector<std::string> advice_on_model(const ModelInfo& info, const WholeArena& arena) {
  const auto is_large = [&](Bytes part) {
    return 100 * part >= kPercentWorthAdvice * arena.total();
  };
  std::vector<std::string> advice;
  if (const Bytes floats = bytes_of_float_inputs(info.model); is_large(floats)) {
    advice.push_back(
        fmt::format("convert the model with int8 inputs, which take {} B in place of {} B",
                    grouped(floats / 4), grouped(floats)));
  }
  if (is_large(arena.channel_tables)) {
    advice.push_back(fmt::format("use fewer channels: a convolution keeps 8 B for each{}",
                                 info.model.split ? ", in each band" : ""));
  }
  if (is_large(arena.variables)) advice.emplace_back("keep a shorter state between runs");
  return advice;
}

std::string describe_other_builds(const ModelInfo& info) {
  const Bytes usual = info.whole_arena();
  std::vector<std::string> parts;
  for (const BuildIndex build : builds_of(info.kernels)) {
    const WholeArena arena = info.whole_arena_on(build);
    if (arena.head <= info.arena.head && arena.total() <= usual) continue;
    parts.push_back(fmt::format("{} B{} on {}", grouped(arena.total()),
                                arena.head > info.arena.head
                                    ? fmt::format(", with a head of {} B,", grouped(arena.head))
                                    : "",
                                name_of(kBuilds[build])));
  }
  return fmt::format("{}", fmt::join(parts, "; "));
}

}  // namespace

std::vector<std::pair<std::string, std::string>> whole_arena_lines(const ModelInfo& info) {
  const WholeArena arena = largest_arena(info);
  std::vector<std::pair<std::string, std::string>> lines{
      {"whole arena",
       fmt::format("{} B, with what TFLite Micro keeps outside the head{}", grouped(arena.total()),
                   info.kernels == Kernels::Reference ? " on a 64-bit host" : "")},
      {"outside head", describe_arena_parts(arena)}};
  const char* label = "to shrink it";
  for (std::string& advice : advice_on_model(info, arena))
    lines.emplace_back(std::exchange(label, ""), std::move(advice));
  if (std::string others = describe_other_builds(info); !others.empty())
    lines.emplace_back("other builds", std::move(others));
  return lines;
}

std::vector<std::pair<std::string, Bytes>> whole_arena_parts(const ModelInfo& info) {
  const WholeArena arena = largest_arena(info);
  return {{"head", arena.head},           {"channel_tables", arena.channel_tables},
          {"operators", arena.operators}, {"variables", arena.variables},
          {"records", arena.records},     {"loading", arena.loading}};
}

std::string describe_builds_beyond(const ModelInfo& info, Bytes arena) {
  std::vector<std::string> names;
  for (const BuildIndex build : builds_of(info.kernels)) {
    if (info.whole_arena_on(build).total() > arena) names.push_back(name_of(kBuilds[build]));
  }
  return fmt::format("{}", fmt::join(names, "; "));
}

std::string describe_limit_to_try(const ModelResult& result) {
  if (!result.limit_to_try) return "";
  return fmt::format(". With --max-extra-work {:.0f}%, a split would do",
                     100 * *result.limit_to_try);
}

std::string explain_shortfall(const ModelInfo& info, const ModelResult& result, Bytes arena) {
  const WholeArena needed = largest_arena(info);
  std::string text = fmt::format(
      "the arena is {} B short of the {} B that it needs. The head has {} B, with its peak at {}. "
      "The rest is {}{}",
      grouped(needed.total() - arena), grouped(needed.total()), grouped(needed.head),
      info.describe_peak(), describe_arena_parts(needed), describe_limit_to_try(result));
  if (result.limit_to_try || info.model.accelerator) return text;
  // No option shrinks the tail.
  if (!result.split && needed.tail() >= arena) return text + ". That alone is too much";

  std::vector<std::string> flags;
  if (result.decision == ModelResult::Decision::KeptForeign) flags.emplace_back("--ignore-offsets");
  if (!subsets_of(info.kernels).empty()) flags.emplace_back("--kernels");
  if (result.if_split) flags.emplace_back("--split");
  for (const auto& [more, saving] : result.savings) {
    if (saving >= needed.total() - arena)
      return fmt::format("{}. It would fit with {}", text, more);
  }
  if (info.model.options.reuse < Reuse::Overlap) flags.emplace_back("--reuse overlap");
  return flags.empty() ? text : fmt::format("{}. These may help: {}", text, fmt::join(flags, ", "));
}

}  // namespace idealloc
