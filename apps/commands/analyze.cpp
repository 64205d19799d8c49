// idealloc-analyze
#include <fmt/format.h>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include "analyzer/summary/analysis_summary.h"
#include "analyzer/summary/comparison_summary.h"
#include "analyzer/summary/model_analysis.h"
#include "analyzer/summary/run_summary.h"
#include "apps/commands/support/drawings.h"
#include "apps/commands/support/flags.h"
#include "apps/commands/support/site_flags.h"
#include "apps/pipeline/memories.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

class Analyzer {
 public:
  explicit Analyzer(const Arguments& arguments)
      : arguments_(arguments),
        settings_(settings_from(arguments)),
        options_{nullptr, settings_.ignore_offsets, settings_.capacities,
                 site_options_from(arguments)},
        drawings_(arguments) {
    settings_.reading.trace_details = true;
    settings_.reading.lists_other_traces = !arguments.has("whole-run");
    if (const auto text = arguments.text("at")) moment_ = MomentChoice::parse(*text);
    if (!arguments.has("whole-run")) options_.moment = moment_;
    if (const auto text = arguments.text("max-growth")) limit_ = GrowthLimit::parse(*text);
    if (limit_ && !arguments.has("baseline")) throw Error("--max-growth needs --baseline");
    for (const char* flag : {"baseline", "whole-run"}) {
      if (arguments.has(flag) && arguments.files().size() > 1)
        throw Error(fmt::format("--{} takes one file to analyze, not several", flag));
    }
    if (arguments.has("whole-run") && (arguments.has("against") || arguments.has("min-size")))
      throw Error("--whole-run is for a whole trace, without --against or --min-size");
  }

  ExitCode run() {
    if (const auto path = arguments_.text("against")) read_input(*path);
    const auto [text, is_fine] =
        arguments_.files().size() > 1 ? on_several_files() : on_one_file(arguments_.files()[0]);
    print_summary(text, drawings_.takes_standard_output());
    return is_fine ? ExitCode::Done : ExitCode::No;
  }

 private:
  void read_input(const std::string& path) {
    {
      ProgressLine line;
      std::tie(input_, first_plan_) =
          read_input_and_plan(path, arguments_.files()[0], showing_progress(settings_, line));
    }
    std::ranges::for_each(input_->notes, print_note);
    if (arguments_.has("memory")) blank_input_ = input_;
    if (input_->trace && first_plan_->trace)
      print_note("note: --against checks a plan. To compare two traces, use --baseline");
    options_.against = &*input_;
  }

  Table next_table(const std::string& path) {
    if (!input_) {
      ProgressLine line;
      return read(path, showing_progress(settings_, line), OffsetsAre::APlanIfComplete);
    }
    Table plan =
        first_plan_ ? *std::exchange(first_plan_, {}) : read_plan_of(*input_, path, settings_);
    if (blank_input_) adopt_chosen_pools(*input_ = *blank_input_, plan, settings_.capacities);
    return plan;
  }

  // A whole run has the notes of all its traces.
  Analysis analyze_file(Table& table) const {
    const bool prints_notes = !arguments_.has("whole-run");
    if (prints_notes) std::ranges::for_each(table.notes, print_note);
    if (!input_ || !input_->model) require_model_for_settings(table, settings_);
    Analysis analysis = [&] {
      ProgressLine line;
      line.show("checking " + counted(table.size(), "buffer"));
      return analyze(table, options_);
    }();
    if (options_.moment && !analysis.resident && analysis.is_valid())
      throw Error(table.name +
                  ": --at is for a whole trace, or a plan --against one, without --min-size");
    if (prints_notes) std::ranges::for_each(analysis.notes(), print_note);
    return analysis;
  }

  std::optional<WholeRun> whole_run_of(const std::string& path) const {
    if (!arguments_.has("whole-run")) return {};
    ProgressLine line;
    return WholeRun(path, {options_.sites, moment_, drawings_.has_pprof(),
                           [&](std::string_view text) { line.update(text); }});
  }

  // The same moment must have the same name in any analysis.
  std::string name_of_moment() const {
    if (!moment_) return "";
    return moment_->kind == MomentChoice::Kind::Seconds ? fmt::format("{}", moment_->seconds)
                                                        : lower_case(*arguments_.text("at"));
  }

  Snapshot snapshot_of(const Analysis& analysis, const std::optional<WholeRun>& run) const {
    return run ? Snapshot::of(*run, analysis, name_of_moment())
               : Snapshot::of(analysis, name_of_moment());
  }

  // Of its notes, only the warnings matter here.
  Snapshot baseline_in(const std::string& path) const {
    Settings settings = settings_;
    settings.reading.lists_other_traces = false;
    auto content = [&] {
      ProgressLine line;
      return read_baseline(path, showing_progress(settings, line));
    }();
    if (const std::string* json = std::get_if<std::string>(&content))
      return Snapshot::parse(printable(path), *json);
    auto& table = std::get<Table>(content);
    const std::optional<WholeRun> run = whole_run_of(path);
    for (const std::string& note : run ? run->notes : table.notes) {
      if (lower_case(note).find("warning: ") != std::string::npos) print_note(note);
    }
    const AnalysisOptions options{.sites = options_.sites, .moment = options_.moment};
    return snapshot_of(analyze(table, options), run);
  }

  std::pair<std::string, bool> on_one_file(const std::string& path) {
    std::optional<Snapshot> baseline;
    if (const auto name = arguments_.text("baseline")) baseline = baseline_in(*name);
    const std::optional<WholeRun> run = whole_run_of(path);
    if (run) std::ranges::for_each(run->notes, print_note);
    Table table = next_table(path);
    const Analysis analysis = analyze_file(table);
    std::optional<Comparison> comparison;
    if (baseline)
      comparison.emplace(std::move(*baseline), snapshot_of(analysis, run), name_of_moment(),
                         limit_);
    if (comparison && !comparison->missing.empty()) print_note("note: " + comparison->missing);
    drawings_.write(analysis, run ? &*run : nullptr, comparison ? &*comparison : nullptr);

    const bool is_fine = analysis.is_valid() && !(comparison && comparison->exceeds_limit());
    if (arguments_.has("json")) {
      Json json = to_json(analysis);
      if (run) json["run"] = to_json(*run);
      if (comparison) json["baseline"] = to_json(*comparison);
      json["snapshot"] = (comparison ? comparison->later : snapshot_of(analysis, run)).json();
      return {dump(json), is_fine};
    }
    if (!run && !comparison) return {render(analysis), is_fine};
    std::string text = is_bare_trace(analysis) && analysis.is_valid()
                           ? ""
                           : summary_line("verdict", verdict_of(analysis));
    for (const std::string& fault : faults_of(analysis)) text += fault + '\n';
    return {text + (comparison ? render(*comparison) : render(*run)), is_fine};
  }

  std::pair<std::string, bool> on_several_files() {
    bool valid = true;
    std::string faults;
    Json files = Json::array();
    TextTable rows{"", comparison_header(), {}, 0};
    for (const std::string& path : arguments_.files()) {
      Table table = next_table(path);
      const Analysis analysis = analyze_file(table);
      valid = valid && analysis.is_valid();
      files.push_back(to_json(analysis));
      rows.rows.push_back(comparison_row(analysis));
      for (const std::string& fault : faults_of(analysis)) faults += fault + '\n';
    }
    return {
        arguments_.has("json") ? dump({{"valid", valid}, {"files", files}}) : render(rows) + faults,
        valid};
  }

  const Arguments& arguments_;
  Settings settings_;
  AnalysisOptions options_;
  Drawings drawings_;
  std::optional<MomentChoice> moment_;
  std::optional<GrowthLimit> limit_;
  std::optional<Table> input_;        // Of --against.
  std::optional<Table> blank_input_;  // Before it has adopted a plan's pools.
  std::optional<Table> first_plan_;   // It is read beside the input.
};

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  return run_command(
      {"idealloc-analyze", "FILE... [OPTION]...",
       "Of a trace, show where the program's resident memory went, who wasted it, and what to "
       "try.\n"
       "Of a plan, check that no two buffers use the same bytes at the same time. It also "
       "describes\n"
       "a table without offsets. Several files are compared in one table.",
       "  idealloc-analyze trace.zst --html report.html\n"
       "  idealloc-analyze trace.zst --at 12.5\n"
       "  idealloc-analyze trace.plan.csv --against trace.zst --html report.html\n"
       "  idealloc-analyze model.plan.csv --capacity 1MiB --json\n"
       "  idealloc-analyze planned.tflite --reuse in-place\n"
       "  idealloc-analyze after.zst --baseline before.json --max-growth 5%\n"
       "  idealloc-analyze trace.zst --whole-run --pprof heap.pb.gz\n"
       "  idealloc-analyze trace.zst --folded peak.folded\n",
       with_read_flags(
           {{"What else to check",
             {{"against", "INPUT",
               "the plan must hold exactly this input's buffers, and keep any offsets that it "
               "gives"},
              flag_for("ignore-offsets", "the planner was told to ignore the input's offsets"),
              flag_for("capacity", "the most that the plan, or one pool of it, may take"),
              flag_for("memory", "a memory that the planner could choose, and its size")}},
            {"For a trace",
             {{"at", "peak|worst|end|SECONDS",
               "the moment to account for (default: the worst if it wastes much, or else the "
               "peak)"},
              {"whole-run", nullptr, "add up all the processes of the trace's run"}}},
            {"To compare",
             {{"baseline", "FILE",
               "show what has changed since this trace, plan or model, or since the --json of its "
               "analysis"},
              {"max-growth", "PERCENT|BYTES",
               "exit 1 if the peak has grown by more, such as 5% or 2MiB"}}},
            Drawings::flags(),
            site_flags()}),
       [](const Arguments& arguments) { return Analyzer(arguments).run(); }},
      argc, argv);
}
