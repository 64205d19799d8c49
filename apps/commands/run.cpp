// idealloc-run
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/shm.h>

#include <cstring>
#include <random>

#include "adapter/streams/output.h"
#include "apps/commands/support/child.h"
#include "apps/commands/support/command.h"
#include "apps/commands/support/preload.h"
#include "apps/commands/support/replay_run.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

void set_variable(std::string name_and_equals, const std::string& value) {
  name_and_equals.pop_back();
  setenv(name_and_equals.c_str(), value.c_str(), 1);
}

// The processes attach it by number, so they inherit no descriptor. It is no file, so a limit on
// the size of files does not apply, and it goes with the last of them.
const replay::Reports& share_reports() {
  const int segment = shmget(IPC_PRIVATE, sizeof(replay::Reports), 0600);
  void* memory = segment >= 0 ? shmat(segment, nullptr, 0) : MAP_FAILED;
  const int error = errno;
  if (segment >= 0) shmctl(segment, IPC_RMID, nullptr);
  if (memory == MAP_FAILED) {
    throw Error(
        fmt::format("idealloc-run: cannot make System V shared memory: {}", std::strerror(error)));
  }
  auto& reports = *static_cast<replay::Reports*>(memory);
  reports.key = std::random_device{}();
  set_variable(replay::kReportsVariable, fmt::format("{} {}", segment, reports.key));
  return reports;
}

[[noreturn]] void run_on_plan(const Arguments& arguments, const Child& child, char** words) {
  if (arguments.files().size() != 2 || words[0] == nullptr)
    throw Error("idealloc-run: name a plan and a program, as in: idealloc-run app.replay -- ./app");
  const std::string& path = arguments.files()[0];
  const replay::Header plan = check_plan(path);
  const auto program = require_program(words[0]);
  std::optional<Output> stats;
  if (const auto name = arguments.text("stats"))
    stats.emplace(*name, std::vector{path, program.string()});
  preload("libidealloc-replay.so");
  set_variable(replay::kPlanVariable, std::filesystem::canonical(path));
  const replay::Reports& reports = share_reports();
  std::string obstacle;
  if (const char* cause = why_not_preloaded(program)) {
    obstacle = fmt::format("{} {}", printable(words[0]), cause);
    print_note(fmt::format("idealloc-run: warning: {}, so it cannot take a plan", obstacle));
  }

  const int status = child.run(words);
  const RunOutcome outcome(plan, reports);
  print_note(outcome.text(obstacle));
  if (stats) {
    stats->write(outcome.json());
    stats->commit();
  }
  exit_with_status(status);
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const Child child;
  const int program = position_of_program(argc, argv, {"--stats"}, 1);
  return run_command(
      {"idealloc-run",
       "PLAN [OPTION]... -- PROGRAM [ARGUMENT]...",
       "Run a program with its memory taken from one planned arena. Whatever the plan does not\n"
       "foresee goes to the real allocator, so any run is safe.",
       "  idealloc-trace -- python3 train.py\n"
       "  idealloc-plan trace.zst --min-size 64KiB -o app.replay\n"
       "  idealloc-run app.replay -- python3 train.py\n",
       {{"What to write",
         {{"stats", "FILE", "how much of the memory came from the plan, as JSON"}}}},
       [&](const Arguments& arguments) -> ExitCode {
         run_on_plan(arguments, child, argv + program);
       },
       "The program's own; 2 bad usage, a damaged plan, or I/O failed; 126 it cannot be run; 127 "
       "it is not found.",
       "plan"},
      std::min(argc, program + 1), argv);
}
