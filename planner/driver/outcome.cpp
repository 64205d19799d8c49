#include "planner/driver/outcome.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "adapter/summary.h"
#include "core/text.h"
#include "planner/driver/model_outcome.h"

namespace idealloc {
namespace {

std::string describe(const PoolResult& pool) {
  const Plan& plan = pool.plan;
  std::string text =
      summary_line("buffers", grouped(pool.buffers)) +
      summary_line("max load", exact_size(plan.max_load)) +
      summary_line("makespan", exact_size(plan.makespan)) +
      summary_line("fragmentation",
                   describe_fragmentation(plan.makespan, plan.max_load, pool.scratch)) +
      summary_line("optimal", plan.optimal ? "yes, proven"
                                           : "not proven; no plan is lower than " +
                                                 exact_size(plan.lower_bound));
  if (pool.capacity)
    text += summary_line("capacity", exact_size(*pool.capacity) +
                                         (plan.fit == Fit::Fits ? ", fits" : ", DOES NOT FIT"));
  if (pool.hardness) {
    const Bytes saving = *pool.hardness - (plan.makespan - plan.max_load);
    text += summary_line(
        "hardness",
        fmt::format("big-rocks-first wastes {}; this plan {} {}", exact_size(*pool.hardness),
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
            {"fit", kFits[static_cast<std::size_t>(plan.fit)]}};
  if (pool.hardness) json["hardness"] = *pool.hardness;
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
    if (pool.plan.fit != Fit::Fits && total.plan.fit != Fit::Impossible)
      total.plan.fit = pool.plan.fit;
    if (pool.hardness)
      total.hardness = add_pool_figure(table, total.hardness.value_or(0), *pool.hardness);
  }
  return total;
}

}  // namespace

bool Outcome::fits() const {
  return std::ranges::all_of(pools,
                             [](const PoolResult& pool) { return pool.plan.fit == Fit::Fits; });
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
    text += describe(pool);
    if (const auto reserved = table.reserved.find(pool.name); reserved != table.reserved.end())
      text += summary_line("reserved", describe_reserved(reserved->second, pool.plan.makespan));
    if (table.has(Role::Pool)) text += '\n';
  }
  if (table.trace && !table.trace->loops.empty()) {
    const TraceLoop& loop = table.trace->loops[0];
    text +=
        summary_line("loops", fmt::format("{} can go on for longer; the main one has {} a round",
                                          grouped(table.trace->loops.size()),
                                          counted(loop.end - loop.start, "allocation")));
  }
  if (model) text += describe_model(table, *model);
  text += summary_line("time", fmt::format("{:.3f} s, {}{}", seconds, algorithm,
                                           interrupted ? ", interrupted" : ""));
  return text + summary_line("written", written ? printable(*written) : "nothing");
}

std::string Outcome::json() const {
  Json json = to_json(sum_of(table, pools));
  json.update({{"algorithm", algorithm},
               {"seconds", seconds},
               {"interrupted", interrupted},
               {"output", written ? Json(*written) : Json()}});
  if (table.trace) json["trace"] = trace_json(*table.trace);
  if (model) json["model"] = model_json(table, *model);
  if (table.has(Role::Pool)) {
    for (const PoolResult& pool : pools) {
      Json own{{"pool", pool.name}};
      own.update(to_json(pool));
      if (table.reserved.contains(pool.name)) own["reserved"] = table.reserved.at(pool.name);
      json["pools"].push_back(own);
    }
  }
  return dump(json);
}

}  // namespace idealloc
