// idealloc-trace
#include <fmt/format.h>
#include <sys/wait.h>

#include <random>

#include "apps/commands/support/child.h"
#include "apps/commands/support/collect_traces.h"
#include "apps/commands/support/command.h"
#include "apps/commands/support/idle_watcher.h"
#include "apps/commands/support/preload.h"
#include "core/text/text.h"
#include "tracer/format/trace.h"

namespace idealloc {
namespace {

// Returns the run's id. Every process of the run writes beside `trace`, under a name with its pid.
std::uint64_t preload_tracer(const std::filesystem::path& trace,
                             std::optional<std::uint64_t> stack_depth) {
  preload("libtrace.so");
  std::random_device device;
  const std::uint64_t run_id = std::uniform_int_distribution<std::uint64_t>(1)(device);
  const std::string out = std::filesystem::absolute(trace);
  setenv("IDEALLOC_TRACE_OUT", out.c_str(), 1);
  setenv("IDEALLOC_TRACE_RUN",
         fmt::format("{}:{}:{}", run_id, trace::hash_of_setting(out), out).c_str(), 1);
  if (stack_depth) setenv("IDEALLOC_TRACE_STACKS", std::to_string(*stack_depth).c_str(), 1);
  return run_id;
}

[[noreturn]] void trace_program(const Arguments& arguments, const Child& child, char** words) {
  const std::filesystem::path path = arguments.text("output").value_or("trace.zst");
  const auto depth = arguments.count("stacks");
  if (depth > trace::kMaxStackDepth)
    throw Error(fmt::format("--stacks: {} is more than {}", *depth, trace::kMaxStackDepth));
  const std::string name = printable(words[0]);
  const auto program = require_program(words[0]);
  const std::uint64_t run_id = preload_tracer(path, depth);
  prepare_trace_path(path);
  if (const char* cause = why_not_preloaded(program))
    print_note(fmt::format("idealloc-trace: warning: {} {}, so it cannot be traced", name, cause));

  IdleWatcher watcher(path, run_id);
  const int status = child.run(words, [&] { return watcher.poll(); });
  watcher.append_to_traces();
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS) {
    print_note(
        "idealloc-trace: warning: SIGSYS ended the program. Its seccomp filter may forbid the "
        "tracer's system calls; trace it with the filter off");
  }
  collect_traces(path, run_id);
  exit_with_status(status);
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const Child child;
  const int program = position_of_program(argc, argv, {"-o", "--output", "--stacks"});
  return run_command(
      {"idealloc-trace",
       "[OPTION]... -- PROGRAM [ARGUMENT]...",
       "Run a program and record its allocations. Of all its processes, the one that needs the "
       "most\n"
       "memory leaves its trace at TRACE, and the others beside it.",
       "  idealloc-trace -- db_bench\n"
       "  idealloc-trace -o build.zst --stacks 16 -- make -j2\n",
       {{"What to record",
         {{"output,o", "TRACE",
           "the file to write; an earlier one is kept as TRACE.old (default: trace.zst)"},
          {"stacks", "N", "record this many frames of each allocation's call stack, up to 256"}}}},
       [&](const Arguments& arguments) -> ExitCode {
         trace_program(arguments, child, argv + program);
       },
       "The program's own; 2 bad usage, or I/O failed; 126 it cannot be run; 127 it is not found.",
       "program to run"},
      std::min(argc, program + 1), argv);
}
