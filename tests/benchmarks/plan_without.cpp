// For scripts/bench --suite ablation: plans with one part of "auto" left out.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "adapter/flags.h"
#include "analyzer/explain/explain.h"
#include "planner/auto/strategies.h"
#include "planner/packed_plan.h"

namespace idealloc {
namespace {

std::vector<std::string_view> parts_of_auto() {
  std::vector<std::string_view> names{"nothing"};
  for (const Strategy& strategy : strategies_without("")) names.push_back(strategy.name);
  names.emplace_back("pouring");
  return names;
}

ExitCode run(const Arguments& arguments) {
  const std::vector<std::string_view> names = parts_of_auto();
  Table table = read_table(arguments.only_file());
  table.pin_offsets();
  const PackedPlan plan = plan_packed(table.problem, {.seed = arguments.count("seed").value_or(0)},
                                      {}, names[arguments.choice("without", names).value_or(0)]);
  table.set_offsets(plan.offsets);
  const Findings findings = examine_table(table);
  print_result(fmt::format("{} {} {}\n", table.size(), findings.peak.load,
                           findings.makespan - findings.peak.load));
  return findings.is_valid() ? ExitCode::Done : ExitCode::No;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const std::string summary = fmt::format(
      "Print the buffers, max load and fragmentation of a plan made without one of:\n{}",
      fmt::join(parts_of_auto(), ", "));
  return run_command({"plan-without",
                      "INPUT [OPTION]...",
                      summary.c_str(),
                      "  plan-without model.csv --without fusion\n",
                      {{"without", "NAME", "what to leave out"}, {"seed", "N", "default: 0"}},
                      run},
                     argc, argv);
}
