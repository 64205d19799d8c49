#include "analyzer/pictures/trials_page.h"

#include "analyzer/pictures/static_page.h"
#include "analyzer/summary/trials_summary.h"

namespace idealloc {

void write_trials_page(const Trials& trials, Output& output) {
  const TracedRun& run = trials.traced;
  std::vector<Curve> curves;
  const auto add = [&](const std::string& name, const Usage& usage, bool is_bold) {
    Curve& curve = curves.emplace_back(Curve{name, {}, is_bold});
    const double step = run.seconds.value_or(100) / static_cast<double>(usage.curve.size() - 1);
    for (const Bytes bytes : usage.curve)
      curve.points.emplace_back(step * static_cast<double>(curve.points.size()), bytes);
  };
  if (run.usage) add("the traced run", *run.usage, true);
  for (const Trial* trial : trials.ranked())
    add(trial->name, trial->usage, trial == trials.ranked()[0] || trial == trials.reference());
  std::vector<std::string> notes = run.notes;
  std::ranges::move(trials_notes(trials), std::back_inserter(notes));
  output.write(static_page("Allocators for " + run.file,
                           html_of(trials_answer(trials)) +
                               heading_of("Resident memory over time") +
                               chart_of(curves, run.seconds ? "s" : "%") +
                               html_of(trials_table(trials)) + html_of(real_runs_table(trials)),
                           notes));
  output.commit();
}

}  // namespace idealloc
