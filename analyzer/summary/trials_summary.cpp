#include "analyzer/summary/trials_summary.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "analyzer/heap/heap.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// A trial of the traced allocator that is off by more than this share, and this many bytes, is far.
constexpr double kFarOff = 0.1;
constexpr Bytes kNegligibleBytes = 1 << 20;

double change_of(Bytes bytes, Bytes from) {
  return static_cast<double>(bytes - from) / static_cast<double>(std::max<Bytes>(from, 1));
}

std::string signed_percent(Bytes bytes, Bytes from) {
  return fmt::format("{:+.1f}%", 100 * change_of(bytes, from));
}

// Today's variables are in the user's shell, so those that the trial lacks must be taken out.
std::string line_to_paste(const Trials& trials, const Trial& trial) {
  std::string line;
  for (const auto& [name, value] : trials.all[0].environment) {
    if (!trial.environment.contains(name) && name != "LD_PRELOAD")
      line += (line.empty() ? "env -u " : "-u ") + shell_word(name) + ' ';
  }
  for (const auto& [name, value] : trial.environment) line += name + '=' + shell_word(value) + ' ';
  constexpr std::size_t kLongestCommand = 200;
  std::string command;
  for (const std::string& word : trials.command) {
    const bool seems_assignment = command.empty() && word.find('=') != std::string::npos;
    command += (command.empty() ? "" : " ") + shell_word(word, seems_assignment);
  }
  return line + (command.size() <= kLongestCommand && !command.empty() ? command : "PROGRAM");
}

std::string describe_cost(const Trials& trials, const Trial& trial) {
  const double more = trial.seconds - trials.reference()->seconds;
  std::string text = fmt::format("{:.3f} s {} CPU time in the allocator", std::abs(more),
                                 more < 0 ? "less" : "more");
  if (const auto run = trials.traced.seconds)
    text += fmt::format(", beside a run of {:.3f} s", *run);
  return text;
}

// The best for the mean, if it is far better than the best for the peak, and its own peak is no
// worse than today's.
const Trial* best_on_average(const Trials& trials) {
  const std::vector<const Trial*> ranked = trials.ranked();
  const Trial* best = ranked[0];
  for (const Trial* trial : ranked) {
    if (change_of(trial->usage.mean, best->usage.mean) < -0.01 &&
        change_of(trial->usage.peak, trials.reference()->usage.peak) < Trials::kLeastGain)
      best = trial;
  }
  return change_of(best->usage.mean, ranked[0]->usage.mean) < -kFarOff &&
                 ranked[0]->usage.mean - best->usage.mean > kNegligibleBytes
             ? best
             : nullptr;
}

bool can_be_checked(const Trials& trials) {
  return trials.traced.usage && trials.has_traced_allocator && trials.reference() != nullptr;
}

bool is_far(Bytes predicted, Bytes real, double share) {
  return std::abs(change_of(predicted, real)) > share &&
         std::abs(predicted - real) > kNegligibleBytes;
}

Json usage_json(const Usage* usage) {
  return {{"peak", usage != nullptr ? Json(usage->peak) : Json()},
          {"mean", usage != nullptr ? Json(usage->mean) : Json()}};
}

Json text_or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

}  // namespace

TextTable trials_table(const Trials& trials) {
  TextTable table{"", {"", "peak", "change", "mean", "allocator's time"}, {}};
  if (const auto& usage = trials.traced.usage)
    table.rows.push_back(
        {"the traced run", binary_size(usage->peak), "", binary_size(usage->mean), ""});
  for (const Trial& trial : trials.all) {
    const std::string name =
        trial.name + (&trial == trials.all.data() && trials.has_traced_allocator ? " (today)" : "");
    if (!trial.failure.empty()) {
      table.rows.push_back({name, "-", "", "-", "-", trial.failure});
      continue;
    }
    const Trial* reference = trials.reference();
    table.rows.push_back({name, binary_size(trial.usage.peak),
                          reference != nullptr && reference != &trial
                              ? signed_percent(trial.usage.peak, reference->usage.peak)
                              : "",
                          binary_size(trial.usage.mean), fmt::format("{:.3f} s", trial.seconds)});
  }
  const bool is_floor = std::ranges::all_of(trials.ranked(), [&](const Trial* trial) {
    return trials.traced.max_load <= trial->usage.peak;
  });
  table.rows.push_back({is_floor ? "max load, the floor" : "max load, not all touched",
                        binary_size(trials.traced.max_load), "", "", ""});
  return table;
}

TextTable real_runs_table(const Trials& trials) {
  TextTable table{"The program itself", {"", "peak", "trial's error", "mean", "time"}, {}};
  for (const Trial& trial : trials.all) {
    if (!trial.real) continue;
    const RealRun& real = *trial.real;
    table.rows.push_back({trial.name, binary_size(real.usage.peak),
                          trial.failure.empty() && real.failure.empty() && real.usage.peak > 0
                              ? signed_percent(trial.usage.peak, real.usage.peak)
                              : "",
                          binary_size(real.usage.mean), fmt::format("{:.3f} s", real.seconds)});
    if (!real.failure.empty()) table.rows.back().push_back("failed: " + real.failure);
  }
  return table;
}

TextTable trials_answer(const Trials& trials) {
  const std::vector<const Trial*> ranked = trials.ranked();
  if (ranked.empty()) return {"", {}, {{"best", "none: every trial failed"}}};
  const Trial& best = *ranked[0];
  const Trial* today = trials.reference();
  TextTable table;
  if (&best == today) {
    table.rows.push_back({"best", fmt::format("{}: no other setting lowers the peak by {:.0f}%",
                                              best.name, 100 * Trials::kLeastGain)});
    table.rows.push_back(
        {"try",
         "changing the program. To see its call sites: idealloc-analyze " +
             shell_word(trials.traced.file) +
             (trials.traced.process.stack_depth == 0 ? ", after tracing with --stacks 16" : "")});
  } else {
    table.rows.push_back({"best", best.name});
    if (today != nullptr)
      table.rows[0][1] += fmt::format(": {} less at the peak, {:.0f}%",
                                      binary_size(today->usage.peak - best.usage.peak),
                                      -100 * change_of(best.usage.peak, today->usage.peak));
    table.rows.push_back({"run", line_to_paste(trials, best)});
    if (today != nullptr) table.rows.push_back({"cost", describe_cost(trials, best)});
  }
  if (const Trial* other = today != nullptr ? best_on_average(trials) : nullptr) {
    table.rows.push_back(
        {"on average", fmt::format("{} needs {:.0f}% less than {}, for {}", other->name,
                                   -100 * change_of(other->usage.mean, today->usage.mean),
                                   today->name, describe_cost(trials, *other))});
    table.rows.push_back({"run", line_to_paste(trials, *other)});
  }
  if (can_be_checked(trials)) {
    table.rows.push_back(
        {"check",
         fmt::format("today's trial is {} from the traced run at the peak, and {} on average",
                     signed_percent(today->usage.peak, trials.traced.usage->peak),
                     signed_percent(today->usage.mean, trials.traced.usage->mean))});
  }
  table.rows.push_back({"method", "one thread runs at a time, so contention is not measured"});
  return table;
}

std::vector<std::string> trials_notes(const Trials& trials) {
  const TracedRun& run = trials.traced;
  std::vector<std::string> notes = trials.notes;
  if (!run.seconds)
    notes.emplace_back(
        "note: the trace has no clock, so jemalloc and mimalloc, which return pages by it, may be "
        "judged too high. Trace the program again");
  if (!trials.has_traced_allocator) {
    notes.push_back(fmt::format(
        "warning: the traced allocator, {}, is not among those tried, so the method has no check, "
        "and changes are from glibc. If it is built into the program, LD_PRELOAD cannot replace it",
        in_quotes(run.process.allocator.empty() ? run.process.program : run.process.allocator)));
  } else if (const std::vector<const Trial*> ranked = trials.ranked();
             allocator_of(run.process) != Allocator::Glibc && !ranked.empty() &&
             ranked[0]->environment.at("LD_PRELOAD") !=
                 trials.all[0].environment.at("LD_PRELOAD")) {
    notes.emplace_back(
        "note: a program that calls its allocator's own functions, such as mallocx, may crash on "
        "another. To see, add: -- PROGRAM");
  }
  if (can_be_checked(trials) && (is_far(trials.all[0].usage.peak, run.usage->peak, kFarOff) ||
                                 is_far(trials.all[0].usage.mean, run.usage->mean, 2 * kFarOff))) {
    notes.emplace_back(
        "warning: today's trial is far from the traced run, so the others may be off too. The run "
        "may have had settings that are not in this environment, or may set the allocator up by "
        "its own calls. To measure the program itself, add: -- PROGRAM");
  }
  for (const Trial& trial : trials.all) {
    if (!trial.complaint.empty())
      notes.push_back(fmt::format("note: {} printed: {}", in_quotes(trial.name), trial.complaint));
    if (trial.has_background_threads)
      notes.push_back(
          fmt::format("warning: in {}, the allocator has a thread of its own, which does not "
                      "follow the trace's clock. It cannot be judged so; add: -- PROGRAM",
                      in_quotes(trial.name)));
  }
  return notes;
}

// A line to paste must stay one line.
std::string render(const Trials& trials) {
  std::string text = render(trials_table(trials)) + render(real_runs_table(trials)) + '\n';
  for (const auto& row : trials_answer(trials).rows)
    text += row[0] == "run" || row[0] == "try" ? summary_line(row[0], row[1])
                                               : render_wrapped({"", {}, {row}});
  return text;
}

Json to_json(const Trials& trials) {
  const std::vector<const Trial*> ranked = trials.ranked();
  Json json{{"file", trials.traced.file},
            {"max_load", trials.traced.max_load},
            {"traced", usage_json(trials.traced.usage ? &*trials.traced.usage : nullptr)},
            {"today", trials.has_traced_allocator ? Json(trials.all[0].name) : Json()},
            {"best", ranked.empty() ? Json() : Json(ranked[0]->name)}};
  for (const Trial& trial : trials.all) {
    const bool has_figures = trial.failure.empty();
    Json entry{{"name", trial.name}, {"environment", Json::object()}};
    for (const auto& [name, value] : trial.environment) entry["environment"][name] = value;
    entry.update(usage_json(has_figures ? &trial.usage : nullptr));
    entry.update({{"seconds", has_figures ? Json(trial.seconds) : Json()},
                  {"failure", text_or_null(trial.failure)}});
    if (trial.real) {
      entry["real"] = usage_json(&trial.real->usage);
      entry["real"].update(
          {{"seconds", trial.real->seconds}, {"failure", text_or_null(trial.real->failure)}});
    }
    json["trials"].push_back(std::move(entry));
  }
  return json;
}

}  // namespace idealloc
