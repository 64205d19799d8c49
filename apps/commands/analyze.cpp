// idealloc-analyze
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "analyzer/pictures/html.h"
#include "analyzer/pictures/svg.h"
#include "analyzer/summary/analysis_summary.h"
#include "analyzer/summary/model_analysis.h"
#include "apps/commands/support/flags.h"
#include "apps/pipeline/memories.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Opened before any work is done, so that a bad name fails at once.
class Drawings {
 public:
  explicit Drawings(const Arguments& arguments)
      : weight_(static_cast<Weight>(
            arguments.choice("folded-by", {"peak", "allocations", "never-freed"}).value_or(0))) {
    std::vector<std::string> inputs = arguments.files();
    if (const auto against = arguments.text("against")) inputs.push_back(*against);
    std::vector<std::string> paths;
    const auto open = [&](const char* flag, std::optional<Output>& output) {
      const auto path = arguments.text(flag);
      if (!path) return;
      if (arguments.files().size() > 1)
        throw Error(std::string("--") + flag + " takes one file to analyze, not several");
      if (std::ranges::count(paths, *path) > 0)
        throw Error(std::string("--") + flag + ": another output has the same name");
      output.emplace(paths.emplace_back(*path), inputs);
      takes_standard_output_ |= output->is_standard_output();
    };
    open("html", html_);
    open("svg", svg_);
    open("folded", folded_);
  }

  bool takes_standard_output() const { return takes_standard_output_; }

  void write(const Analysis& analysis) {
    if (folded_ && !analysis.sites) {
      throw Error(
          "--folded needs call stacks: use idealloc-trace --stacks 16, and analyze that "
          "trace, or its plan --against it");
    }
    if (folded_) analysis.sites->write_folded(weight_, *folded_);
    if (svg_) write_svg(analysis, *svg_);
    if (html_) write_html(analysis, *html_);
  }

 private:
  Weight weight_;
  std::optional<Output> html_;
  std::optional<Output> svg_;
  std::optional<Output> folded_;
  bool takes_standard_output_ = false;
};

Analysis analyze_showing_progress(Table& table, const AnalysisOptions& options) {
  ProgressLine line;
  line.show("checking " + counted(table.size(), "buffer"));
  return analyze(table, options);
}

ExitCode run(const Arguments& arguments) {
  Settings settings = settings_from(arguments);
  settings.reading.trace_details = true;
  SiteOptions sites{FrameFilter(arguments.all("skip-frame")),
                    SymbolFiles(arguments.all("symbols"))};
  std::optional<MomentChoice> moment;
  if (const auto text = arguments.text("at")) moment = MomentChoice::parse(*text);
  Drawings drawings(arguments);
  std::optional<Table> input;
  std::optional<Table> first;
  if (const auto path = arguments.text("against")) {
    ProgressLine line;
    std::tie(input, first) =
        read_input_and_plan(*path, arguments.files()[0], showing_progress(settings, line));
  }
  if (input) std::ranges::for_each(input->notes, print_note);
  const std::optional<Table> blank_input = arguments.has("memory") ? input : std::nullopt;
  const AnalysisOptions options{input ? &*input : nullptr, settings.ignore_offsets,
                                settings.capacities, std::move(sites), moment};
  const auto next_table = [&](const std::string& path) {
    if (!input) return load_table(path, settings, OffsetsAre::APlanIfComplete);
    Table plan = first ? *std::exchange(first, {}) : read_plan_of(*input, path, settings);
    std::ranges::for_each(plan.notes, print_note);
    if (blank_input) adopt_chosen_pools(*input = *blank_input, plan, settings.capacities);
    return plan;
  };

  bool valid = true;
  std::string text;
  Json files = Json::array();
  TextTable comparison{"", comparison_header(), {}, 0};
  const bool several = arguments.files().size() > 1;
  for (const std::string& path : arguments.files()) {
    Table table = next_table(path);
    if (!input || !input->model) require_model_for_settings(table, settings);
    const Analysis analysis = analyze_showing_progress(table, options);
    if (moment && !analysis.resident && analysis.is_valid())
      throw Error(table.name +
                  ": --at is for a whole trace, or a plan --against one, without --min-size");
    drawings.write(analysis);
    std::ranges::for_each(analysis.notes(), print_note);
    valid = valid && analysis.is_valid();
    files.push_back(to_json(analysis));
    comparison.rows.push_back(comparison_row(analysis));
    if (!several) text = render(analysis);
    for (const std::string& fault : several ? faults_of(analysis) : std::vector<std::string>{})
      text += fault + '\n';
  }
  if (several) text = render(comparison) + text;
  if (arguments.has("json"))
    text = dump(several ? Json{{"valid", valid}, {"files", files}} : files[0]);
  print_summary(text, drawings.takes_standard_output());
  return valid ? ExitCode::Done : ExitCode::No;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  unsetenv("DEBUGINFOD_URLS");  // Or libdw would send the trace's build ids over the network.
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
       "  idealloc-analyze glibc.zst jemalloc.zst\n"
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
               "peak)"}}},
            {"What to write",
             {{"html", "FILE", "an interactive report"},
              {"svg", "FILE", "a picture of the plan, or of a trace's resident memory"},
              {"json", nullptr, "print the results as one JSON object"}}},
            {"For a trace with call stacks",
             {{"folded", "FILE", "write the stacks for flame-graph tools"},
              {"folded-by", "peak|allocations|never-freed",
               "what a stack weighs there (default: its bytes at the peak)"},
              {"skip-frame", "PATTERN",
               "blame the caller of any function whose name, file or library matches this regular "
               "expression",
               true},
              {"symbols", "DIR",
               "look below this folder for binaries that have moved, and their debug files",
               true}}}}),
       run},
      argc, argv);
}
