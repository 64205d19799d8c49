// For scripts/bench --suite ablation: plans with one part of "auto" left out.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analyzer/explain/explain.h"
#include "commands/flags/flags.h"
#include "gate/rules/rules.h"
#include "planner/auto/strategies.h"
#include "planner/packed_plan.h"

#define ALL_STRATEGIES "_ZN8idealloc14all_strategiesEv"
#define POURING_SUITS "_ZN8idealloc7Pouring5suitsERKNS_13PackedProblemE"

namespace idealloc {

// The linker makes the planner call the second of each pair in place of the first.
std::vector<Strategy> real_strategies() asm("__real_" ALL_STRATEGIES);
std::vector<Strategy> remaining_strategies() asm("__wrap_" ALL_STRATEGIES);
bool suits_pouring(const PackedProblem&) asm("__real_" POURING_SUITS);
bool may_pour(const PackedProblem&) asm("__wrap_" POURING_SUITS);

namespace {

std::string_view left_out;

std::vector<std::string_view> parts_of_auto() {
  std::vector<std::string_view> names{"nothing"};
  for (const Strategy& strategy : real_strategies()) names.push_back(strategy.name);
  names.emplace_back("pouring");
  return names;
}

ExitCode run(const Arguments& arguments) {
  left_out = parts_of_auto()[arguments.choice("without", parts_of_auto()).value_or(0)];
  Table table = read(arguments.only_file(), {});
  table.pin_offsets();
  const PackedPlan plan =
      plan_packed(table.problem, {.seed = arguments.count("seed").value_or(0)}, {});
  const Findings findings = examine({table.problem, plan.offsets});
  print_result(fmt::format("{} {} {}\n", table.size(), plan.figures.max_load,
                           findings.makespan - plan.figures.max_load));
  return findings.is_valid() ? ExitCode::Done : ExitCode::No;
}

}  // namespace

std::vector<Strategy> remaining_strategies() {
  std::vector<Strategy> strategies = real_strategies();
  std::erase_if(strategies, [](const Strategy& strategy) { return strategy.name == left_out; });
  return strategies;
}

bool may_pour(const PackedProblem& slots) { return left_out != "pouring" && suits_pouring(slots); }

}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const std::string summary = fmt::format(
      "Print the buffers, max load and fragmentation of a plan made without one of:\n{}",
      fmt::join(parts_of_auto(), ", "));
  return run_command(
      {"plan-without",
       "INPUT [OPTION]...",
       summary.c_str(),
       "  plan-without model.csv --without fusion\n",
       {{"Options", {{"without", "NAME", "what to leave out"}, {"seed", "N", "default: 0"}}}},
       run},
      argc, argv);
}
