// idealloc-adapt
#include "analyzer/heap/trace_columns.h"
#include "analyzer/summary/summary.h"
#include "apps/commands/support/flags.h"
#include "apps/commands/support/site_flags.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

ExitCode adapt(const Arguments& arguments) {
  const std::string& input = arguments.only_file();
  const auto path = arguments.text("output");
  if (!path) throw Error("idealloc-adapt: name the output with -o; \"-\" is standard output");
  Settings settings = settings_from(arguments);
  if (const auto from = arguments.choice("from", kSemanticsNames)) {
    if (settings.reading.semantics)
      throw Error("idealloc-adapt: --from and --semantics are one option; give one");
    settings.reading.semantics = static_cast<Semantics>(*from);
  }
  const auto to = arguments.choice("to", kSemanticsNames);

  const SiteOptions sites = site_options_from(arguments);
  settings.reading.trace_details = arguments.has("details");
  Output output(*path, {input});
  Table table = load_table(input, settings, OffsetsAre::APlanIfComplete);
  require_model_for_settings(table, settings);
  if (arguments.has("details")) {
    if (!table.trace) throw Error(table.name + ": --details is for a trace, and this is none");
    add_trace_columns(table, sites);
    std::ranges::for_each(table.notes, print_note);
  }
  if (to) table.set_semantics(static_cast<Semantics>(*to));
  save_table(CheckedTable(table), output);
  if (!output.is_standard_output())
    print_result(summarize_trace(table) + summary_line("buffers", grouped(table.size())) +
                 summary_line("written", printable(*path)));
  return ExitCode::Done;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  return run_command(
      {"idealloc-adapt", "INPUT -o OUTPUT [OPTION]...",
       "Convert a trace, a model, a table of buffers or a plan to another format. The input is\n"
       "recognised by its content. \"-\" is standard input or output.",
       "  idealloc-adapt trace.zst -o jobs.csv\n"
       "  idealloc-adapt trace.zst --details -o calls.csv\n"
       "  idealloc-adapt xla.csv --from in --to inex -o jobs.csv.zst\n"
       "  idealloc-adapt contest.json --candidate random --seed 3 -o jobs.csv\n"
       "  idealloc-adapt model.plan.csv -o model_plan.h\n",
       with_read_flags(
           {{"What to write",
             {{"output,o", "OUTPUT",
               "a table (.csv, .tsv, .json, .h), or a model (.tflite, or as an array: .cc, .cpp, "
               ".c). A further .zst or .gz compresses it"},
              {"to", "ex|inex|in",
               "how to write the ends of lifetimes; see --semantics (default: as the input does)"},
              {"from", "ex|inex|in", "how the input does; the same as --semantics"},
              {"details", nullptr,
               "for a trace: add each buffer's thread, seconds, real address and call site"}}},
            site_flags()}),
       adapt},
      argc, argv);
}
