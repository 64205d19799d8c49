// Writes a generated problem as CSV.
#include <fmt/format.h>

#include "apps/commands/support/command.h"
#include "traces/shapes.h"

int main(int argc, char** argv) {
  using namespace idealloc;
  std::string summary = "Write a generated problem to standard output. The shapes are:\n ";
  for (const Shape& shape : shapes()) summary += fmt::format(" {}", shape.name);
  const auto generate = [](const Arguments& arguments) {
    const auto count = static_cast<Time>(arguments.count("buffers", 1).value_or(100));
    fmt::print("id,lower,upper,size\n");
    std::size_t id = 0;
    for (const Job& job :
         make_shape(arguments.only_file(), count, arguments.count("seed").value_or(0))) {
      fmt::print("{},{},{},{}\n", id++, job.lower, job.upper, job.size);
    }
    return ExitCode::Done;
  };
  return run_command({"generate-problem",
                      "SHAPE [OPTION]...",
                      summary.c_str(),
                      "  generate-problem pinwheel --buffers 2000 > tiling.csv\n",
                      {{"Options",
                        {{"buffers", "N", "about how many (default: 100)"},
                         {"seed", "N", "which one (default: 0)"}}}},
                      generate},
                     argc, argv);
}
