// idealloc-plan
#include <filesystem>

#include "commands/flags/flags.h"
#include "commands/plan/interrupts.h"
#include "core/text/text.h"
#include "pipeline/plan.h"

namespace idealloc {
namespace {

std::string default_output(const std::string& input, const Table& table) {
  const auto name =
      std::filesystem::path(input == "-" ? "stdin" : without_compression(input)).filename();
  if (table.model)
    return name.stem().string() + (table.model->tflite ? ".plan.tflite" : ".plan.csv");
  for (const char* known : {".csv", ".tsv", ".txt", ".json", ".pickle"}) {
    if (lower_case(name.extension().string()) == known) return name.stem().string() + ".plan.csv";
  }
  return name.string() + ".plan.csv";
}

// A shell turns --warm-start *.csv into one value, and further operands.
std::vector<WarmStart> read_warm_starts(const Arguments& arguments, const Table& table,
                                        Settings settings) {
  std::vector<std::string> paths = arguments.all("warm-start");
  paths.insert(paths.end(), arguments.files().begin() + 1, arguments.files().end());
  settings.min_size = 0;
  std::vector<WarmStart> starts;
  for (const std::string& path : paths)
    starts.push_back(warm_start_from(load_table(path, settings, OffsetsAre::Pins), table));
  return starts;
}

ExitCode run(const Arguments& arguments) {
  const Stopwatch watch;
  const std::string& input =
      arguments.has("warm-start") ? arguments.files()[0] : arguments.only_file();
  Settings settings = settings_from(arguments);
  settings.model.ignore_plan = settings.ignore_offsets;
  settings.planner.cancelled = was_interrupted;
  std::optional<Output> file;
  if (const auto path = arguments.text("output")) file.emplace(*path, std::vector{input});

  Table table = load_table(input, settings, OffsetsAre::Pins);
  require_model_for_settings(table, settings);
  Output& output = file ? *file : file.emplace(default_output(input, table), std::vector{input});
  check_format(table, output);
  const bool is_model = lower_case(without_compression(output.path())).ends_with(".tflite");
  if (settings.model.split && !is_model)
    throw Error(output.path() +
                ": --split makes a new model, so the output must be a .tflite file");
  if (arguments.has("memory") && is_model)
    throw Error(output.path() +
                ": a .tflite file has one arena. With --memory, write .csv, .json or .h");
  settings.is_for_replay = is_replay(output);
  std::vector<WarmStart> warm_starts = read_warm_starts(arguments, table, settings);

  catch_interrupts();
  const Planned planned = [&] {
    ProgressLine line;
    return Planned(std::move(table), showing_progress(settings, line), std::move(warm_starts),
                   watch);
  }();
  if (planned.fits()) save_table(planned.checked(), output);
  Outcome outcome = planned.outcome();
  if (outcome.model) std::ranges::for_each(outcome.model->notes, print_note);
  if (outcome.fits()) outcome.written = output.path();
  outcome.seconds = watch.seconds();
  print_summary(arguments.has("json") ? outcome.json() : outcome.text(),
                output.is_standard_output());
  if (outcome.fits()) return ExitCode::Done;
  std::ranges::for_each(planned.checked().faults(), print_note);
  std::ranges::for_each(outcome.refusals(), print_note);
  return ExitCode::No;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  return run_command(
      {"idealloc-plan", "INPUT [OPTION]...",
       "Give each buffer of a trace, model, CSV or JSON file an offset, for the lowest peak.\n"
       "It stops at a proven optimum, when it gains next to nothing, or after a fixed amount of\n"
       "work: up to about 10 s on two cores, or 0.3 s a million buffers if that is more. Ctrl-C\n"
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
           {"memory", "NAME=BYTES",
            "choose among these pools, the fastest first, for buffers that have none", true},
           {"max-fragmentation", "BYTES|PERCENT%", "stop at the first plan that wastes no more"},
           {"time-limit", "SECONDS", "go on for this long, instead of for a fixed amount of work"},
           {"iterations", "N", "make this many attempts, instead of a fixed amount of work"},
           {"algorithm", "NAME",
            "auto (default), or one of the paper's: boxing, boxing-calibrated, slff, sizefirst, "
            "sizebest, randomfirst, randombest"},
           {"start-address", "A",
            "the address of offset 0, for alignment (default: the input's, or 0)"},
           {"ignore-offsets", nullptr, "plan afresh: the input's offsets are not pins"},
           {"warm-start", "PLAN...",
            "start from the best of these plans, and never return a worse one", true},
           {"reorder", nullptr, "run a model's operators in the order with the lowest peak"},
           {"split", nullptr, "run a TFLite model's largest layers a few rows at a time"},
           {"max-extra-work", "PERCENT%",
            "how many more instructions --split may cost (default: 10%)"},
           {"threads", "N", "use at most this many cores; the plan is the same (default: all)"},
           {"hardness", nullptr, "also run big-rocks-first, and show the saving over it"},
           {"json", nullptr, "print the summary as one JSON object"},
       }),
       run},
      argc, argv);
}
