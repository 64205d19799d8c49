#include "pipeline/split_wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "core/text/text.h"
#include "models/search/model_splitter.h"

namespace idealloc {
namespace {

Bytes whole_arena_of(const ModelInfo& info) {
  return info.footprint(info.kernels, info.model.offsets).whole_arena;
}

// "STRIDED_SLICE" is added by "AddStridedSlice()".
std::string resolver_call(std::string_view kind) {
  std::string call = "Add";
  for (std::size_t at = 0; at < kind.size(); ++at) {
    if (kind[at] == '_') continue;
    call += at == 0 || kind[at - 1] == '_' ? kind.substr(at, 1) : lower_case(kind.substr(at, 1));
  }
  return call + "()";
}

std::string describe_new_kinds(const std::vector<std::string>& kinds) {
  if (kinds.empty()) return "needs no further operator";
  std::vector<std::string> calls;
  std::ranges::transform(kinds, std::back_inserter(calls), resolver_call);
  return fmt::format("ADD {} to your firmware's: {}", fmt::join(kinds, " and "),
                     fmt::join(calls, ", "));
}

}  // namespace

std::string describe_extra_work(double share) {
  // Bands leave out the rows that no later window reads, which can save work.
  return fmt::format("about {:.1f}% {} instructions", 100 * std::abs(share),
                     share < 0 ? "fewer" : "more");
}

std::string describe_split(const ModelInfo& info, const ModelResult& result) {
  const Bytes arena = whole_arena_of(info);
  if (result.if_split) {
    const auto [work, smaller] = *result.if_split;
    return summary_line(
        "split",
        fmt::format("--split would save about {} B of that, {}, for {}", grouped(arena - smaller),
                    percent(arena - smaller, arena), describe_extra_work(work)));
  }
  if (!result.split)
    return result.why_unsplit.empty() ? "" : summary_line("split", "no: " + result.why_unsplit);
  const auto& [before, operators, flash, kinds] = *result.split;
  return summary_line("split", fmt::format("the whole arena goes from about {} B to {} B, {} less",
                                           grouped(before), grouped(arena),
                                           percent(before - arena, before))) +
         summary_line("extra work",
                      fmt::format("{}; {} operators in place of {}",
                                  describe_extra_work(info.model.split->extra_work),
                                  info.model.graph.subgraphs[0].operators.size(), operators)) +
         summary_line("extra flash", exact_size(flash)) +
         summary_line("resolver", describe_new_kinds(kinds));
}

Json split_json(const ModelInfo& info, const ModelResult& result) {
  Json json{{"split", nullptr}};
  if (result.if_split) {
    json["if_split"] = {{"whole_arena", result.if_split->whole_arena},
                        {"extra_work", result.if_split->extra_work}};
  }
  if (!result.split) return json;
  json["split"] = {{"whole_arena_before", result.split->arena_before},
                   {"extra_work", info.model.split->extra_work},
                   {"extra_flash", result.split->extra_flash},
                   {"operators_to_add", result.split->new_kinds}};
  return json;
}

TextTable split_curve_table(const ModelInfo& info) {
  const std::optional<SplitRecord>& record = info.model.split;
  const std::vector<SplitPoint> curve =
      record ? record->curve : split_curve(info, kPlottedExtraWork, {});
  TextTable table{"What --split gives, by estimate", {"extra work, %", "whole arena, B"}, {}, 2};
  if (curve.size() < 2) return table;
  for (const auto& [work, arena] : curve) {
    table.rows.push_back({fmt::format("{:.1f}", 100 * work), grouped(arena)});
    table.curve.push_back({100 * work, static_cast<double>(arena)});
  }
  table.marked = {record ? 100 * std::max(record->extra_work, 0.0) : 0,
                  static_cast<double>(whole_arena_of(info))};
  return table;
}

}  // namespace idealloc
