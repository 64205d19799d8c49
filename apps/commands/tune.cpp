// idealloc-tune
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "adapter/streams/output.h"
#include "analyzer/pictures/trials_page.h"
#include "analyzer/summary/trials_summary.h"
#include "apps/commands/support/command.h"
#include "apps/commands/support/preload.h"
#include "apps/commands/support/terminal.h"
#include "apps/trials/candidates.h"
#include "apps/trials/real_run.h"
#include "apps/trials/runner.h"
#include "apps/trials/script_writer.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

Trials try_allocators(const std::string& path, std::vector<Trial> users) {
  ProgressLine line;
  const auto status = [&](std::string_view text) { line.update(text); };
  Script script;
  Trials trials{write_script(path, script, status), {}};
  choose_trials(trials, std::move(users));
  run_trials(script, trials, status);
  return trials;
}

// On today's setting, and on the best two of the others.
void run_for_real(const Child& child, char** words, Trials& trials) {
  std::vector<const Trial*> chosen = trials.ranked();
  std::erase(chosen, trials.all.data());
  while (chosen.size() > 2) chosen.pop_back();
  for (Trial& trial : trials.all) {
    if (&trial != trials.all.data() && std::ranges::count(chosen, &trial) == 0) continue;
    print_note(fmt::format("idealloc-tune: running {} on {}", printable(words[0]), trial.name));
    trial.real = run_program(child, words, trial.environment);
  }
}

// `words` are the program's, or null.
ExitCode tune(const Arguments& arguments, const Child& child, char** words) {
  if (arguments.files().size() > 1)
    throw Error(printable(arguments.files()[1]) +
                ": one trace at a time. A program to run comes after --");
  const std::string& path = arguments.files()[0];
  std::vector<Trial> users;
  for (const std::string& text : arguments.all("try")) users.push_back(parse_trial(text));
  if (words != nullptr && words[0] == nullptr) throw Error("idealloc-tune: no program follows --");
  if (const char* cause = words != nullptr ? why_not_preloaded(require_program(words[0])) : nullptr)
    throw Error(
        fmt::format("{} {}, so no other allocator can be tried on it", printable(words[0]), cause));
  std::optional<Output> html;
  if (const auto name = arguments.text("html")) html.emplace(*name, std::vector{path});

  Trials trials = try_allocators(path, std::move(users));
  std::ranges::for_each(trials.traced.notes, print_note);
  trials.command = trials.traced.process.words;
  if (words != nullptr) {
    trials.command.clear();
    for (char** word = words; *word != nullptr; ++word) trials.command.emplace_back(*word);
    run_for_real(child, words, trials);
  }
  for (const std::string& note : trials_notes(trials)) print_note("idealloc-tune: " + note);
  if (html) write_trials_page(trials, *html);
  print_summary(arguments.has("json") ? dump(to_json(trials)) : render(trials),
                html && html->is_standard_output());
  return trials.ranked().empty() ? ExitCode::No : ExitCode::Done;
}

}  // namespace
}  // namespace idealloc

int main(int argc, char** argv) {
  using namespace idealloc;
  const Child child;
  const int dashes = static_cast<int>(std::find(argv, argv + argc, std::string_view("--")) - argv);
  return run_command(
      {"idealloc-tune",
       "TRACE [OPTION]... [-- PROGRAM [ARGUMENT]...]",
       "Say which allocator and settings would need the least memory. It makes the trace's calls\n"
       "again on glibc, jemalloc, mimalloc and tcmalloc, as far as they are installed. With "
       "PROGRAM,\n"
       "it then runs that three times: on today's setting, and on the best two.",
       "  idealloc-tune trace.zst\n"
       "  idealloc-tune trace.zst --try 'two=MALLOC_ARENA_MAX=2' --html trials.html\n"
       "  idealloc-tune trace.zst -- ./server --requests 1000\n",
       {{"What else to try",
         {{"try", "'NAME=VAR=VALUE ...'",
           "a trial with these variables; on the traced allocator, unless LD_PRELOAD is among them",
           true}}},
        {"What to write",
         {{"html", "FILE", "a page with each trial's memory over time"},
          {"json", nullptr, "print the results as one JSON object"}}}},
       [&](const Arguments& arguments) {
         return tune(arguments, child, dashes < argc ? argv + dashes + 1 : nullptr);
       },
       "0 done; 1 every trial failed; 2 bad usage or input, or I/O failed; 127 PROGRAM is not "
       "found.",
       "trace"},
      dashes, argv);
}
