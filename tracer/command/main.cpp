// idealloc-trace
#include <fmt/format.h>
#include <sys/wait.h>

#include "core/command.h"
#include "core/text.h"
#include "tracer/command/child.h"
#include "tracer/command/collect.h"
#include "tracer/command/preload.h"
#include "tracer/format/files.h"

namespace idealloc {
namespace {

// From the program's name on, the words are not ours, with or without "--".
int position_of_program(int argc, char** argv) {
  int at = 1;
  while (at < argc && argv[at][0] == '-') {
    const std::string_view flag = argv[at++];
    if (flag == "--") break;
    if (flag == "-o" || flag == "--output" || flag == "--stacks") ++at;
  }
  return std::min(at, argc);
}

[[noreturn]] void trace_program(const Arguments& arguments, const Child& child, char** words) {
  const std::filesystem::path path = arguments.text("output").value_or("trace.zst");
  const auto depth = arguments.count("stacks");
  if (depth > trace::kMaxStackDepth)
    throw Error(fmt::format("--stacks: {} is more than {}", *depth, trace::kMaxStackDepth));
  const std::string name = printable(words[0]);
  const auto program = find_program(words[0]);
  if (!program) {
    print_note(name + ": no such program");
    std::exit(kNotFound);
  }
  const std::uint64_t run_id = preload_tracer(path, depth);
  make_way(path);
  if (const char* cause = why_untraceable(*program))
    print_note(fmt::format("idealloc-trace: warning: {} {}, so it cannot be traced", name, cause));

  const int status = child.run(words);
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS) {
    print_note(
        "idealloc-trace: warning: SIGSYS ended the program. Its seccomp filter may forbid the "
        "tracer's system calls; trace it with the filter off");
  }
  collect_traces(path, run_id);
  end_likewise(status);
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const Child child;
  const int program = position_of_program(argc, argv);
  return run_command(
      {"idealloc-trace",
       "[OPTION]... -- PROGRAM [ARGUMENT]...",
       "Run a program and record its allocations. Of all its processes, the one with the highest "
       "max\n"
       "load leaves its trace at TRACE, and the others beside it.",
       "  idealloc-trace -- db_bench\n"
       "  idealloc-trace -o build.zst --stacks 16 -- make -j2\n",
       {{"output,o", "TRACE",
         "the file to write; an earlier one is kept as TRACE.old (default: trace.zst)"},
        {"stacks", "N", "record this many frames of each allocation's call stack, up to 256"}},
       [&](const Arguments& arguments) -> ExitCode {
         trace_program(arguments, child, argv + program);
       },
       "The program's own; 2 bad usage, or I/O failed; 126 it cannot be run; 127 it is not found.",
       "program to run"},
      std::min(argc, program + 1), argv);
}
