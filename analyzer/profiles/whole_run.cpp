#include "analyzer/profiles/whole_run.h"

#include <fmt/format.h>

#include <atomic>
#include <cmath>
#include <set>

#include "adapter/trace/run_traces.h"
#include "adapter/trace/trace_reader.h"
#include "core/system/parallel.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// One of a process's moments. It lasts until the next.
struct Phase {
  double from;     // In seconds since the run began.
  double scanned;  // Likewise. It may be much later, if the process was idle.
  std::size_t moment;
  Parts parts;   // Without `shared`,
  Bytes shared;  // which counts for another process.
};

struct Process {
  // Null if it has not started, or has ended.
  const Phase* phase_at(double seconds) const {
    if (phases.empty() || seconds < phases[0].from || seconds >= end) return nullptr;
    return &*std::prev(std::ranges::upper_bound(phases, seconds, {}, &Phase::from));
  }

  TraceFile file;
  std::vector<Phase> phases = {};  // None if its trace is damaged.
  double end = 0;
  bool has_pages = true;
  std::vector<std::string> notes = {};
  std::size_t group = 0;
};

Table read_with_details(const TraceFile& file) {
  return read_trace(open_file(file.path), {.trace_details = true}, file.path);
}

// Without a clock, a process is taken to be at its peak all the time.
void read_phases(Process& process, std::uint64_t start_of_run) try {
  const Table trace = read_with_details(process.file);
  const Resident resident(trace, nullptr, find_peak(trace.jobs()));
  const std::uint64_t start_time = process.file.process.start_time;
  const double start = start_time > 0 ? static_cast<double>(start_time - start_of_run) / 1e6 : 0;
  for (std::size_t at = 0; at < resident.moments.size(); ++at) {
    const Account& moment = resident.moments[at];
    if (!resident.has_clock && at != resident.peak) continue;
    process.phases.push_back({start + (resident.has_clock ? moment.from : 0),
                              start + moment.seconds, at, moment.parts, moment.shared});
    process.phases.back().parts[Part::Other] -= moment.shared;
  }
  process.end = start + (resident.has_clock ? resident.moments.back().to : 0) + 1e-6;
  process.has_pages = resident.has_pages;
  process.notes = trace.notes;
  process.notes.insert(process.notes.end(), resident.notes.begin(), resident.notes.end());
} catch (const Error& error) {
  process.notes = {fmt::format("{}. Warning: this process is left out of the run", error.what())};
}

// From `seconds` on, what the process shares counts as its own.
void take_over_shared_pages(Process& heir, double seconds) {
  // A scan after that cannot tell what was shared before, since the others may have ended.
  for (std::size_t at = 1; at < heir.phases.size(); ++at) {
    Phase& phase = heir.phases[at];
    if (phase.scanned < seconds) continue;
    const Bytes more =
        std::min(heir.phases[at - 1].shared - phase.shared, phase.parts[Part::Other]);
    phase.shared += std::max<Bytes>(more, 0);
    phase.parts[Part::Other] -= std::max<Bytes>(more, 0);
  }
  if (const Phase* phase = heir.phase_at(seconds); phase != nullptr && phase->from < seconds) {
    Phase rest = *phase;
    rest.from = seconds;
    heir.phases.insert(heir.phases.begin() + (phase - heir.phases.data()) + 1, rest);
  }
  for (Phase& phase : heir.phases) {
    if (phase.from >= seconds) phase.parts[Part::Other] += std::exchange(phase.shared, 0);
  }
}

void settle_inheritance(std::vector<Process>& processes) {
  std::map<std::uint64_t, double> ends;     // By trace id,
  std::map<std::uint64_t, Process*> heirs;  // and by the parent's.
  for (Process& process : processes) {
    const TracedProcess& traced = process.file.process;
    ends[traced.trace_id] = process.end;
    if (!traced.forked) continue;
    Process*& heir = heirs[traced.forked_from];
    if (heir == nullptr || process.end > heir->end) heir = &process;
  }
  for (const auto& [parent, heir] : heirs) take_over_shared_pages(*heir, ends[parent]);
}

struct Moments {
  double peak = 0;
  double worst = 0;
  double last = 0;  // The start of the run's last phase.
  double length = 0;
  Parts mean;
};

Moments find_moments(const std::vector<Process>& processes) {
  std::map<double, Parts> changes;
  for (const Process& process : processes) {
    for (std::size_t at = 0; at < process.phases.size(); ++at) {
      const Phase& phase = process.phases[at];
      changes[phase.from] += phase.parts;
      changes[at + 1 < process.phases.size() ? process.phases[at + 1].from : process.end] -=
          phase.parts;
    }
  }
  Moments moments{.length = changes.rbegin()->first, .mean = {}};
  Parts now;
  Bytes most = -1;
  Bytes most_wasted = -1;
  std::array<double, kParts.size()> areas{};
  for (auto change = changes.begin(); std::next(change) != changes.end(); ++change) {
    now += change->second;
    moments.last = change->first;
    if (now.total() > most) most = now.total(), moments.peak = change->first;
    if (now.wasted() > most_wasted) most_wasted = now.wasted(), moments.worst = change->first;
    for (std::size_t at = 0; at < kParts.size(); ++at)
      areas[at] +=
          static_cast<double>(now[kParts[at]]) * (std::next(change)->first - change->first);
  }
  for (std::size_t at = 0; at < kParts.size(); ++at)
    moments.mean[kParts[at]] = std::llround(areas[at] / moments.length);
  return moments;
}

double seconds_of(const MomentChoice& choice, const Moments& moments) {
  using Kind = MomentChoice::Kind;
  if (choice.kind != Kind::Seconds)
    return choice.kind == Kind::Peak    ? moments.peak
           : choice.kind == Kind::Worst ? moments.worst
                                        : moments.last;
  if (choice.seconds > moments.length + 0.0005)
    throw Error(fmt::format("--at {}: the run ends at {:.3f} s. Give --at end for that",
                            choice.seconds, moments.length));
  return choice.seconds < moments.length ? choice.seconds : moments.last;
}

// What is left of the inherited bytes has been copied, since one side wrote to it.
void add_to_profile(Profile& sum, const Resident& resident, const Phase& phase) {
  Profile profile = Profile::of(resident, resident.moments[phase.moment]);
  const Location inherited = resident.owners.describe(Owners::kInherited).location;
  for (ProfileStack& stack : profile.stacks) {
    if (stack.frames[0] == inherited) stack.parts[Part::Other] -= phase.shared;
    sum.stacks.push_back(std::move(stack));
  }
  sum.parts += phase.parts;
}

// Only the processes that are live at those moments are read again, and only now get their names.
void add_profiles(Process& process, const RunOptions& options, WholeRun& run) {
  const Phase* at_peak = process.phase_at(run.peak.seconds);
  const Phase* chosen = process.phase_at(run.chosen.seconds);
  if (at_peak == nullptr && chosen == nullptr) return;
  const Table trace = read_with_details(process.file);
  const Peak peak = find_peak(trace.jobs());
  std::optional<CallSites> sites;
  if (trace.trace->stacks.size() > 1) sites.emplace(trace, peak.time, options.sites);
  const Resident resident(trace, sites ? &*sites : nullptr, peak);
  if (resident.moments.size() <= process.phases.back().moment)
    throw Error(trace.name + ": the trace has changed while it was read");
  if (at_peak != nullptr) add_to_profile(run.peak, resident, *at_peak);
  if (chosen != nullptr) add_to_profile(run.chosen, resident, *chosen);
  if (chosen != nullptr && options.counts_allocations)
    run.chosen.add_allocations(trace, resident.owners, resident.moments[chosen->moment].time);
  run.has_lost_names |= resident.owners.has_lost_names();
  if (sites) std::ranges::move(sites->notes(), std::back_inserter(process.notes));
}

void add_groups(std::vector<Process>& processes, double length, WholeRun& run) {
  std::map<std::pair<std::string, bool>, std::size_t> numbers;
  for (Process& process : processes) {
    const TracedProcess& traced = process.file.process;
    const std::string program = std::filesystem::path(traced.program).filename();
    process.group = numbers.try_emplace({program, traced.forked}, numbers.size()).first->second;
    if (process.group == run.groups.size()) run.groups.push_back({program, traced.forked});
    ProcessGroup& group = run.groups[process.group];
    ++group.processes;
    for (const Phase& phase : process.phases)
      group.largest = std::max(group.largest, phase.parts.total());
    if (const Phase* phase = process.phase_at(run.chosen.seconds)) {
      ++group.live;
      group.bytes += phase->parts.total();
      run.shared += phase->shared;
    }
  }
  constexpr int kPoints = 400;
  std::set<double> times{run.peak.seconds};
  for (int point = 0; point < kPoints; ++point) times.insert(length * point / kPoints);
  for (const double seconds : times) {
    run.series.emplace_back(seconds, 0);
    for (ProcessGroup& group : run.groups) group.series.emplace_back(seconds, 0);
    for (const Process& process : processes) {
      const Phase* phase = process.phase_at(seconds);
      if (phase == nullptr) continue;
      run.series.back().second += phase->parts.total();
      run.groups[process.group].series.back().second += phase->parts.total();
    }
  }
  std::ranges::stable_sort(run.groups, std::greater{}, [](const ProcessGroup& group) {
    return std::pair(group.bytes, group.largest);
  });
}

// Notes are alike if they differ only in their trace's name, their numbers and plurals.
std::vector<std::string> each_once(const std::vector<Process>& processes) {
  std::vector<std::string> notes;
  std::map<std::string, std::pair<std::size_t, std::size_t>> seen;  // Its place, and its count.
  for (const Process& process : processes) {
    const std::string name = printable(process.file.path.string());
    for (const std::string& note : process.notes) {
      std::string key = note.substr(note.starts_with(name) ? name.size() : 0);
      std::erase_if(key, [](char c) { return (c >= '0' && c <= '9') || c == ',' || c == 's'; });
      const auto [entry, is_new] = seen.try_emplace(key, notes.size(), 0);
      if (is_new) notes.push_back(note);
      ++entry->second.second;
    }
  }
  for (const auto& [key, place_and_count] : seen) {
    if (const auto [place, count] = place_and_count; count > 1)
      notes[place] += fmt::format(" (likewise in {})", counted(count - 1, "other trace"));
  }
  return notes;
}

std::vector<Process> processes_of_run(const std::string& path) {
  const auto given = std::filesystem::is_regular_file(path) ? process_of(path) : std::nullopt;
  if (!given)
    throw Error(printable(path) +
                ": --whole-run needs a trace in a file, with the run's other traces beside it");
  std::vector<Process> processes{{{path, 0, *given}}};
  // A process that still runs has its trace under two names.
  std::set<std::uint64_t> seen{given->trace_id};
  for (TraceFile& file :
       given->run_id != 0 ? traces_of_run(path, given->run_id) : std::vector<TraceFile>()) {
    if (seen.insert(file.process.trace_id).second) processes.push_back({std::move(file)});
  }
  std::ranges::stable_sort(processes, {},
                           [](const Process& one) { return one.file.process.start_time; });
  return processes;
}

}  // namespace

std::string ProcessGroup::name() const {
  return printable(program) + (is_forked ? ", forked" : "");
}

WholeRun::WholeRun(const std::string& path, const RunOptions& options) {
  std::vector<Process> all = processes_of_run(path);
  processes = all.size();
  std::atomic<std::size_t> done = 0;
  parallel_for(all.size(), [&](std::size_t at) {
    read_phases(all[at], all[0].file.process.start_time);
    options.status(fmt::format("reading: {} of {}", ++done, counted(all.size(), "trace")));
  });
  if (std::ranges::all_of(all, [](const Process& one) { return one.phases.empty(); }))
    throw Error(all[0].notes[0]);
  has_clock = all[0].file.process.start_time != 0;
  has_pages = std::ranges::any_of(
      all, [](const Process& one) { return one.has_pages && !one.phases.empty(); });
  has_stacks =
      std::ranges::any_of(all, [](const Process& one) { return one.file.process.stack_depth > 0; });
  if (!has_clock && options.moment && options.moment->kind == MomentChoice::Kind::Seconds)
    throw Error(printable(path) +
                ": --at SECONDS needs a clock, which a trace of an earlier release lacks");
  settle_inheritance(all);

  const Moments moments = find_moments(all);
  mean = moments.mean;
  peak.seconds = moments.peak;
  chosen.seconds = options.moment ? seconds_of(*options.moment, moments) : moments.peak;
  for (std::size_t at = 0; at < all.size(); ++at) {
    options.status(fmt::format("naming the call sites: {}%", 100 * at / all.size()));
    add_profiles(all[at], options, *this);
  }
  add_groups(all, moments.length, *this);
  notes = each_once(all);
  if (!has_clock)
    notes.emplace_back(
        "note: traces of an earlier release have no clock, so their peaks are added as if they "
        "came at once");
}

}  // namespace idealloc
