// idealloc-plan
#include <filesystem>

#include "apps/commands/support/flags.h"
#include "apps/commands/support/terminal.h"
#include "apps/pipeline/plan.h"
#include "core/text/text.h"
#include "models/setup_header.h"

namespace idealloc {
namespace {

std::string default_output(const std::string& input, const Table& table) {
  const auto name =
      std::filesystem::path(input == "-" ? "stdin" : without_compression(input)).filename();
  if (!table.model_source.empty())
    return name.stem().string() + ".plan" + (is_c_name(name) ? name.extension().string() : ".cc");
  if (table.model)
    return name.stem().string() + (table.runtime.tflite ? ".plan.tflite" : ".plan.csv");
  for (const char* known : {".csv", ".tsv", ".txt", ".json", ".pickle"}) {
    if (lower_case(name.extension().string()) == known) return name.stem().string() + ".plan.csv";
  }
  return name.string() + ".plan.csv";
}

std::vector<FlagGroup> plan_flags() {
  return with_read_flags(
      {{"What to write",
        {{"output,o", "PLAN",
          "a table (.csv, .tsv, .json, .h), a model (.tflite, or as an array: .cc, .cpp, .c), a "
          "plan for "
          "idealloc-run (.replay), or \"-\". A further .zst or .gz compresses it. Default: "
          "NAME.plan.csv; a model keeps its extension"},
         {"setup", "HEADER",
          "for a TFLite model, also write its arena's size and its resolver, in C++"},
         {"json", nullptr, "print the summary as one JSON object"}}},
       {"The memory that you have", flags_for({"capacity", "arena", "memory", "ignore-offsets"})},
       {"How long to search",
        {flag_for("max-fragmentation"),
         flag_for("time-limit"),
         flag_for("iterations"),
         {"warm-start", "PLAN...",
          "start from the best of these plans, and never return a worse one", true},
         flag_for("threads")}},
       {"To compare algorithms", flags_for({"algorithm", "hardness"})}},
      {"reorder", "split", "max-extra-work"});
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
  const std::string& input =
      arguments.has("warm-start") ? arguments.files()[0] : arguments.only_file();
  Settings settings = settings_from(arguments);
  settings.model.ignore_plan = settings.ignore_offsets;
  const Deadline deadline(settings.planner.time_limit_seconds, was_interrupted);
  std::optional<Output> file;
  if (const auto path = arguments.text("output")) file.emplace(*path, std::vector{input});

  Table table = load_table(input, settings, OffsetsAre::Pins);
  require_model_for_settings(table, settings);
  Output& output = file ? *file : file.emplace(default_output(input, table), std::vector{input});
  check_format(table, output, arguments.has("memory"));
  settings.is_for_replay = is_replay(output);
  std::optional<SetupHeader> setup;
  if (const auto path = arguments.text("setup"))
    setup.emplace(*path, table, output, std::vector{input});
  std::vector<WarmStart> warm_starts = read_warm_starts(arguments, table, settings);

  catch_interrupts();
  const Planned planned = [&] {
    ProgressLine line;
    return Planned(std::move(table), showing_progress(settings, line), std::move(warm_starts),
                   deadline);
  }();
  if (planned.fits()) save_table(planned.checked(), output);
  if (planned.fits() && setup) setup->commit(planned.table());
  Outcome outcome = planned.outcome();
  if (outcome.model) std::ranges::for_each(outcome.model->notes, print_note);
  if (outcome.fits()) outcome.written = output.path();
  if (outcome.fits()) outcome.setup = arguments.text("setup");
  outcome.seconds = deadline.seconds_spent();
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
       "Give each buffer of a trace, a model, or a CSV or JSON table an offset in memory, so that\n"
       "the memory is as small as possible. It stops when it has proven that, when it gains next "
       "to\n"
       "nothing, or after about 10 s on two cores; tens of millions of buffers take longer. "
       "Ctrl-C\n"
       "writes the best plan so far.",
       "  idealloc-plan trace.zst\n"
       "  idealloc-plan trace.zst --min-size 64KiB -o app.replay\n"
       "  idealloc-plan model.tflite -o planned.tflite --split --kernels cmsis-nn-dsp\n"
       "  idealloc-plan model.cc -o planned.cc --split --kernels cmsis-nn-dsp --arena 96KiB "
       "--setup setup.h\n"
       "  idealloc-plan buffers.csv --capacity 1MiB -o plan.h\n"
       "  idealloc-plan buffers.csv --memory SRAM=256KiB --memory DRAM=8MiB --json\n"
       "  idealloc-plan buffers.csv --warm-start buffers.plan.csv --time-limit 60 --seed 1\n",
       plan_flags(), run},
      argc, argv);
}
