// For scripts/bench --suite ablation: plans with one part of "auto" left out.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analyzer/explain.h"
#include "apps/commands/support/flags.h"
#include "core/validator/rules.h"
#include "planner/auto/strategies.h"
#include "planner/plan.h"

namespace idealloc {

namespace {

std::vector<std::string_view> choices() {
  std::vector<std::string_view> names = parts_of_auto();
  names.insert(names.begin(), "nothing");
  return names;
}

ExitCode run(const Arguments& arguments) {
  const Tuning tuning{choices()[arguments.choice("without", choices()).value_or(0)]};
  Table table = read(arguments.only_file(), {});
  table.pin_offsets();
  const PackedPlan plan = plan_packed(
      table.problem,
      {.iterations = arguments.count("iterations", 1), .seed = arguments.count("seed").value_or(0)},
      {}, {}, tuning);
  const Findings findings = examine({table.problem, plan.offsets});
  print_result(fmt::format("{} {} {}\n", table.size(), plan.figures.max_load,
                           findings.makespan - plan.figures.max_load));
  return findings.is_valid() ? ExitCode::Done : ExitCode::No;
}

}  // namespace

}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const std::string summary = fmt::format(
      "Print the buffers, max load and fragmentation of a plan made without one of:\n{}",
      fmt::join(choices(), ", "));
  return run_command({"plan-without",
                      "INPUT [OPTION]...",
                      summary.c_str(),
                      "  plan-without model.csv --without fusion\n",
                      {{"Options",
                        {{"without", "NAME", "what to leave out"},
                         {"iterations", "N", "in place of the default budget"},
                         {"seed", "N", "default: 0"}}}},
                      run},
                     argc, argv);
}
