// idealloc-plan
#include <filesystem>
#include <future>

#include "adapter/flags.h"
#include "adapter/model/model_table.h"
#include "adapter/summary.h"
#include "adapter/write.h"
#include "core/progress_line.h"
#include "core/text.h"
#include "planner/command/interrupts.h"
#include "planner/driver/driver.h"

namespace idealloc {
namespace {

std::string default_output(const std::string& input, const Table& table) {
  const auto name =
      std::filesystem::path(input == "-" ? "stdin" : without_compression(input)).filename();
  if (table.model)
    return name.stem().string() + (table.model->model.tflite ? ".plan.tflite" : ".plan.csv");
  for (const char* known : {".csv", ".tsv", ".txt", ".json", ".pickle"}) {
    if (lower_case(name.extension().string()) == known) return name.stem().string() + ".plan.csv";
  }
  return name.string() + ".plan.csv";
}

// The validator works while the file is written, which appears only once it has passed.
void check_and_save(Table& table, const Outcome& outcome, unsigned threads, Output& output) {
  std::future<void> check =
      std::async(threads == 1 ? std::launch::deferred : std::launch::async | std::launch::deferred,
                 [&] { require_valid_plan(table, outcome.pools); });
  output.hold_for([&] {
    ProgressLine line;
    line.show("checking the plan");
    check.get();
  });
  save_table(table, output);
}

// A shell turns --warm-start *.csv into one value, and further operands.
std::vector<WarmStart> read_warm_starts(const Arguments& arguments, const Table& table,
                                        ReadOptions reading) {
  std::vector<std::string> paths = arguments.all("warm-start");
  paths.insert(paths.end(), arguments.files().begin() + 1, arguments.files().end());
  reading.min_size = 0;
  std::vector<WarmStart> starts;
  for (const std::string& path : paths)
    starts.push_back(warm_start_from(load_table(path, reading), table));
  return starts;
}

ExitCode run(const Arguments& arguments) {
  const Stopwatch watch;
  const std::string& input =
      arguments.has("warm-start") ? arguments.files()[0] : arguments.only_file();
  ReadOptions reading = read_options(arguments);
  reading.model.ignore_plan = arguments.has("ignore-offsets");
  Options options = plan_options(arguments);
  options.cancelled = was_interrupted;
  std::optional<Output> file;
  if (const auto path = arguments.text("output")) file.emplace(*path, std::vector{input});

  Table table = load_table(input, reading);
  require_model_for_flags(table, reading);
  Output& output = file ? *file : file.emplace(default_output(input, table), std::vector{input});
  check_format(table, output);
  std::vector<WarmStart> warm_starts = read_warm_starts(arguments, table, reading);

  catch_interrupts();
  Outcome outcome =
      plan_table(table, {arguments, options, std::move(warm_starts), is_replay(output), watch});
  if (outcome.model) {
    std::ranges::for_each(outcome.model->notes, print_note);
    if (outcome.fits()) save_table(table, output);
  } else if (outcome.fits()) {
    check_and_save(table, outcome, options.threads, output);
  } else {
    require_valid_plan(table, outcome.pools);
  }
  if (outcome.fits()) outcome.written = output.path();
  outcome.seconds = watch.seconds();
  print_summary(arguments.has("json") ? outcome.json() : outcome.text(),
                output.is_standard_output());
  std::ranges::for_each(outcome.refusals(), print_note);
  return outcome.fits() ? ExitCode::Done : ExitCode::No;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  return run_command(
      {"idealloc-plan", "INPUT [OPTION]...",
       "Give each buffer of a trace, model, CSV or JSON file an offset, for the lowest peak.\n"
       "It stops at a proven optimum, when it gains next to nothing, or after a fixed amount of\n"
       "work: about 10 s on two cores, or half a second a million buffers if that is more. Ctrl-C\n"
       "writes the best plan so far. A buffer that has an offset in the input is pinned there.",
       "  idealloc-plan trace.zst\n"
       "  idealloc-plan trace.zst --min-size 64KiB -o app.replay\n"
       "  idealloc-plan model.tflite -o planned.tflite --reuse overlap --kernels cmsis-nn-dsp\n"
       "  idealloc-plan model.csv --capacity 1MiB -o model_plan.h\n"
       "  idealloc-plan model.csv --capacity SRAM=256KiB --capacity DRAM=2GiB --json\n"
       "  idealloc-plan model.csv --warm-start model.plan.csv --time-limit 60 --seed 1\n",
       with_read_flags({
           {"output,o", "PLAN",
            "the file to write: .tflite or .replay; .csv, .tsv, .json or .h, with or without .zst "
            "or .gz; or \"-\" (default: NAME.plan.csv, or NAME.plan.tflite, in the current "
            "folder)"},
           {"capacity", "[POOL=]BYTES", "stop at the first plan that fits; exit 1 if none is found",
            true},
           {"max-fragmentation", "BYTES|PERCENT%", "stop at the first plan that wastes no more"},
           {"time-limit", "SECONDS", "go on for this long, instead of for a fixed amount of work"},
           {"iterations", "N", "make this many attempts, instead of a fixed amount of work"},
           {"algorithm", "NAME",
            "auto (default), or one of the paper's: boxing, boxing-calibrated, slff, sizefirst, "
            "sizebest, randomfirst, randombest"},
           {"start-address", "A", "the address of offset 0, for alignment (default: 0)"},
           {"ignore-offsets", nullptr, "plan afresh: the input's offsets are not pins"},
           {"warm-start", "PLAN...",
            "start from the best of these plans, and never return a worse one", true},
           {"reorder", nullptr, "run a model's operators in the order with the lowest peak"},
           {"threads", "N", "use at most this many cores; the plan is the same (default: all)"},
           {"hardness", nullptr, "also run big-rocks-first, and show the saving over it"},
           {"json", nullptr, "print the summary as one JSON object"},
       }),
       run},
      argc, argv);
}
