#include "analyzer/summary/plan_summary.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analyzer/summary/model_summary.h"
#include "analyzer/summary/summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// What big-rocks-first wastes.
std::optional<Bytes> hardness_of(const PoolResult& pool) {
  if (!pool.big_rocks_makespan) return {};
  return *pool.big_rocks_makespan - pool.plan.max_load;
}

std::string describe_optimality(const PoolResult& pool, const std::string& narrowing) {
  if (pool.is_faulty) return "no: the plan is not valid";
  if (pool.plan.optimal) return "yes, proven" + narrowing;
  std::string text =
      "not proven; no plan is lower than " + exact_size(pool.plan.lower_bound) + narrowing;
  if (!pool.narrower || pool.narrower->lower_bound <= pool.plan.lower_bound) return text;
  return fmt::format("{}, and no {} than {}", text, pool.narrower->plans,
                     exact_size(pool.narrower->lower_bound));
}

// `narrowing` follows each claim, if that is about less than the user gave.
std::string describe(const PoolResult& pool, const std::string& narrowing) {
  const Plan& plan = pool.plan;
  std::string text = summary_line("buffers", grouped(pool.buffers)) +
                     summary_line("max load", exact_size(plan.max_load) + narrowing) +
                     summary_line("makespan", exact_size(plan.makespan));
  if (!pool.is_faulty) {
    text += summary_line("fragmentation",
                         describe_fragmentation(plan.makespan, plan.max_load, pool.scratch));
  }
  if (pool.unavoidable.bytes > 0)
    text += summary_line("unavoidable", pool.unavoidable.text(plan.max_load));
  text += summary_line("optimal", describe_optimality(pool, narrowing));
  const auto verdict = [&](Fit fit) {
    return fit == Fit::Fits ? ", fits" + narrowing : ", DOES NOT FIT";
  };
  if (pool.capacity) {
    text += summary_line(
        "capacity",
        exact_size(*pool.capacity) + verdict(plan.fit) +
            (pool.whole_arena
                 ? fmt::format("; that is for the head alone, and the whole arena is {} B",
                               grouped(*pool.whole_arena))
                 : ""));
  }
  if (pool.arena)
    text += summary_line(
        "arena",
        exact_size(*pool.arena) + verdict(pool.arena_fit) +
            (pool.builds_beyond_arena.empty() ? "" : ", but NOT on " + pool.builds_beyond_arena));
  if (pool.lacks_hardness)
    text +=
        summary_line("hardness", "not measured: big-rocks-first did not finish in the time given");
  if (const auto hardness = hardness_of(pool)) {
    const Bytes saving = *hardness - (plan.makespan - plan.max_load);
    text += summary_line(
        "hardness",
        fmt::format("big-rocks-first wastes {}; this plan {} {}", exact_size(*hardness),
                    saving < 0 ? "wastes a further" : "saves", exact_size(std::abs(saving))));
  }
  return text;
}

Json to_json(const PoolResult& pool) {
  constexpr std::array kFits{"fits", "impossible", "not_found"};
  const Plan& plan = pool.plan;
  Json json{{"buffers", pool.buffers},
            {"max_load", plan.max_load},
            {"makespan", plan.makespan},
            {"fragmentation", plan.makespan - plan.max_load},
            {"lower_bound", plan.lower_bound},
            {"optimal", plan.optimal},
            {"fit", kFits[static_cast<std::size_t>(pool.fit())]}};
  if (pool.lacks_hardness) json["hardness"] = nullptr;
  if (const auto hardness = hardness_of(pool)) json["hardness"] = *hardness;
  if (pool.traffic) json["traffic"] = *pool.traffic;
  if (pool.narrower) json["narrower_lower_bound"] = pool.narrower->lower_bound;
  return json;
}

PoolResult sum_of(const Table& table, const std::vector<PoolResult>& pools) {
  PoolResult total;
  total.plan.optimal = true;
  const auto add = [&](Bytes& sum, Bytes figure) { sum = add_pool_figure(table, sum, figure); };
  for (const PoolResult& pool : pools) {
    total.buffers += pool.buffers;
    add(total.plan.max_load, pool.plan.max_load);
    add(total.plan.makespan, pool.plan.makespan);
    add(total.plan.lower_bound, pool.plan.lower_bound);
    total.plan.optimal = total.plan.optimal && pool.plan.optimal;
    if (pool.fit() != Fit::Fits && total.plan.fit != Fit::Impossible) total.plan.fit = pool.fit();
    if (pool.big_rocks_makespan) {
      total.big_rocks_makespan =
          add_pool_figure(table, total.big_rocks_makespan.value_or(0), *pool.big_rocks_makespan);
    }
    total.lacks_hardness |= pool.lacks_hardness;
    if (pool.traffic) total.traffic = saturating_add(total.traffic.value_or(0), *pool.traffic);
    total.narrower = pool.narrower;  // Only a trace has one, and it has one pool.
  }
  if (total.lacks_hardness) total.big_rocks_makespan.reset();
  return total;
}

}  // namespace

bool Outcome::fits() const {
  return std::ranges::all_of(pools, [](const PoolResult& pool) { return pool.fit() == Fit::Fits; });
}

std::vector<std::string> Outcome::refusals() const {
  std::vector<std::string> lines;
  for (const PoolResult& pool : pools) {
    if (pool.refusal.empty()) continue;
    lines.push_back(fmt::format("{}: {}{}", table.name,
                                table.has(Role::Pool) ? "pool " + in_quotes(pool.name) + ": " : "",
                                pool.refusal));
  }
  return lines;
}

std::string Outcome::text() const {
  std::string text = summarize_trace(table);
  for (const PoolResult& pool : pools) {
    if (table.has(Role::Pool)) text += summary_line("pool", in_quotes(pool.name));
    text += describe(pool, describe_narrowing(table));
    if (pool.traffic) {
      text += summary_line("traffic",
                           fmt::format("{}, {} of all", exact_size(*pool.traffic),
                                       percent(*pool.traffic, *sum_of(table, pools).traffic)));
    }
    if (const auto reserved = table.reserved.find(pool.name); reserved != table.reserved.end())
      text += summary_line("reserved", describe_reserved(reserved->second, pool.plan.makespan));
    if (table.has(Role::Pool)) text += '\n';
  }
  if (table.trace && !table.replay.loops.empty()) {
    const TraceLoop& loop = table.replay.loops[0];
    text +=
        summary_line("loops", fmt::format("{} can go on for longer; the main one has {} a round",
                                          grouped(table.replay.loops.size()),
                                          counted(loop.end - loop.start, "allocation")));
  }
  if (!expected_gain.empty()) text += summary_line("expected gain", expected_gain);
  if (model) text += describe_model(table, *model);
  text += summary_line("time", fmt::format("{:.3f} s, {}{}", seconds, algorithm,
                                           interrupted ? ", interrupted" : ""));
  return text + summary_line("written", written ? printable(*written + (setup ? ", " + *setup : ""))
                                                : "nothing");
}

std::string Outcome::json() const {
  Json json = to_json(sum_of(table, pools));
  json.update({{"algorithm", algorithm},
               {"seconds", seconds},
               {"interrupted", interrupted},
               {"output", written ? Json(*written) : Json()}});
  if (!table.narrowed_to.empty()) json["narrowed_to"] = table.narrowed_to;
  if (table.trace) json["trace"] = trace_json(*table.trace);
  if (model) json["model"] = model_json(table, *model);
  if (table.has(Role::Pool)) {
    for (const PoolResult& pool : pools) {
      Json of_pool{{"pool", pool.name}};
      of_pool.update(to_json(pool));
      if (table.reserved.contains(pool.name)) of_pool["reserved"] = table.reserved.at(pool.name);
      json["pools"].push_back(of_pool);
    }
  }
  return dump(json);
}

}  // namespace idealloc
