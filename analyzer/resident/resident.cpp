#include "analyzer/resident/resident.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "analyzer/resident/accountant.h"
#include "analyzer/resident/schedule.h"
#include "core/text/text.h"
#include "core/text/values.h"

namespace idealloc {
namespace {

double allocations_before(const Table& trace, Time time) {
  std::size_t count = 0;
  for (std::size_t step = std::bit_floor(trace.size()); step > 0; step /= 2) {
    if (count + step <= trace.size() && trace.jobs()[count + step - 1].lower < time) count += step;
  }
  return static_cast<double>(count);
}

std::size_t count_live(const JobList& jobs, Time time) {
  std::size_t count = 0;
  jobs.for_each(
      [&](JobIndex, const Job& job) { count += job.lower <= time && time < job.upper ? 1 : 0; });
  return count;
}

std::size_t candidate_for_seconds(const Schedule& schedule, double seconds) {
  const std::string& name = schedule.trace.name;
  if (schedule.trace.trace->samples.marks.empty())
    throw Error(name +
                ": --at SECONDS needs a clock, which a trace of an earlier release lacks. Trace "
                "the program again");
  if (seconds > schedule.length + 0.0005)
    throw Error(fmt::format("{}: --at {}: the trace ends at {:.3f} s. Give --at end for that", name,
                            seconds, schedule.length));
  return schedule.at(seconds);
}

// The mean's parts add up as any moment's do.
Account mean_of(const std::vector<Account>& moments, std::size_t owners) {
  const double length = moments.back().to;
  std::vector<std::array<double, kParts.size()>> sums(owners + 1);
  for (const Account& moment : moments) {
    const double weight =
        length > 0 ? (moment.to - moment.from) / length : 1 / static_cast<double>(moments.size());
    const auto add = [&](std::size_t row, const Parts& parts) {
      for (std::size_t at = 0; at < kParts.size(); ++at)
        sums[row][at] += weight * static_cast<double>(parts[kParts[at]]);
    };
    add(owners, moment.parts);
    for (const OwnersShare& share : moment.shares) add(share.owner, share.parts);
  }
  Account mean;
  for (std::size_t row = 0; row <= owners; ++row) {
    for (std::size_t at = 0; at < kParts.size(); ++at)
      mean.parts[kParts[at]] = std::llround(sums[row][at]);
    if (row < owners && mean.parts != Parts{})
      mean.shares.push_back({static_cast<Owner>(row), mean.parts});
  }
  return mean;
}

std::vector<std::string> notes_on(const Schedule& schedule) {
  const Table& trace = schedule.trace;
  const std::vector<Candidate>& candidates = schedule.candidates;
  const PageScan* peak = schedule.highest_scan;
  const PageSamples& samples = trace.trace->samples;
  const std::string cause = printable(samples.why_pages_are_missing);
  std::vector<std::string> notes;
  const auto note = [&](std::string_view text) {
    notes.push_back(fmt::format("{}: note: {}", trace.name, text));
  };
  if (peak == nullptr) {
    note(fmt::format("{}. So all blocks count as touched, and what else was resident is not known",
                     !cause.empty() ? "the pages could not be read (" + cause + ")"
                     : trace.trace->process.start_time == 0
                         ? "this trace is of an earlier release, which did not record pages"
                         : "the trace ends before its first scan of pages"));
    return notes;
  }
  if (!cause.empty()) note("at times, the pages could not be read (" + cause + ")");
  if (candidates.back().assumes_touched)
    note(fmt::format(
        "the pages were last read at {:.3f} s. At the end, later blocks count as touched",
        candidates[candidates.size() - 2].mark.seconds));
  const Bytes found = (peak->pages + peak->tracers_pages) * samples.page_bytes;
  if (peak->kernel_bytes > found + found / 5 + (8 << 20))
    note(fmt::format(
        "at the peak, the kernel counted {}, but only {} were found in the process's mappings",
        binary_size(peak->kernel_bytes), binary_size(found)));
  return notes;
}

}  // namespace

MomentChoice MomentChoice::parse(std::string_view text) {
  if (!text.empty() && std::string_view("0123456789.+-").find(text[0]) != std::string_view::npos) {
    if (text.ends_with('s')) text.remove_suffix(1);
    return {Kind::Seconds, parse_real("--at", text)};
  }
  const std::string word = lower_case(text);
  if (word == "peak" || word == "worst" || word == "end")
    return {word == "peak" ? Kind::Peak : word == "end" ? Kind::End : Kind::Worst};
  throw Error("--at: " + in_quotes(text) + " is not peak, worst, end or a number of seconds");
}

std::optional<std::size_t> find_worst(std::span<const Account> moments,
                                      std::span<const double> allocations) {
  constexpr double kShare = 1.0 / 20;
  constexpr double kFewestAllocations = 1000;
  const auto is_freeing = [&](std::size_t from, std::size_t to) {
    if (std::max(from, to) >= moments.size()) return false;
    const Bytes live = moments[from].parts[Part::Live];
    return live - moments[to].parts[Part::Live] > live / 10 + moments[to].parts.total() / 100;
  };
  const auto lasts = [&](std::size_t first, std::size_t last) {
    const double least = kShare * moments.back().to;
    // One moment by itself may have been caught in the middle of a fall.
    if (first == last && is_freeing(first - 1, first) && is_freeing(first, first + 1))
      return moments[first].pause >= least;
    return moments[last].to - moments[first].from >= least ||
           allocations[last] - allocations[first] >=
               std::max(kShare * allocations.back(), kFewestAllocations);
  };
  std::optional<std::size_t> worst;
  for (std::size_t first = 0; first < moments.size(); ++first) {
    for (std::size_t last = first, least = first; last < moments.size() && !is_freeing(first, last);
         ++last) {
      if (moments[last].parts.wasted() < moments[least].parts.wasted()) least = last;
      if (!lasts(first, last)) continue;
      if (!worst || moments[least].parts.wasted() > moments[*worst].parts.wasted()) worst = least;
      break;
    }
  }
  return worst;
}

Resident::Resident(const Table& trace, CallSites* sites, std::optional<MomentChoice> choice,
                   Peak peak_load, std::size_t live_blocks)
    : info(*trace.trace), owners(info, sites), has_clock(!info.samples.marks.empty()) {
  using Kind = MomentChoice::Kind;
  const PageSamples& samples = info.samples;
  const Schedule schedule(trace, peak_load.time);
  const std::vector<Candidate>& candidates = schedule.candidates;
  has_pages = schedule.highest_scan != nullptr;
  notes = notes_on(schedule);
  std::set<std::size_t> taken = schedule.selection(live_blocks);
  std::optional<std::size_t> asked;
  if (choice && choice->kind == Kind::Seconds)
    taken.insert(*(asked = candidate_for_seconds(schedule, choice->seconds)));

  Accountant accountant(trace, owners);
  std::vector<double> allocations;
  std::size_t previous = 0;
  for (const std::size_t at : taken) {
    Account account = accountant.account_for(candidates[at].mark, candidates[at].assumes_touched);
    // The candidates that are passed over go to the nearer of the two moments around them.
    account.from = at == 0 ? 0 : (candidates[previous + 1].from + candidates[at].from) / 2;
    account.to = schedule.length;
    const auto since_last_call =
        std::ranges::lower_bound(samples.marks, account.time, {}, &ClockMark::time);
    if (since_last_call != samples.marks.begin())
      account.pause = account.seconds - std::prev(since_last_call)->seconds;
    if (at > 0) moments.back().to = account.from;
    if (at == asked) {
      chosen = moments.size();
      // The scan at the end of a pause shows any time within it.
      const auto next =
          std::ranges::lower_bound(samples.marks, choice->seconds, {}, &ClockMark::seconds);
      if (next != samples.marks.end() && next->time == account.time)
        account.seconds = choice->seconds;
    }
    if (at == 0 || ((!has_pages || !account.is_estimate) &&
                    account.parts.total() > moments[peak].parts.total()))
      peak = moments.size();
    allocations.push_back(allocations_before(trace, account.time));
    moments.push_back(std::move(account));
    previous = at;
  }
  mean = mean_of(moments, owners.size());
  const std::size_t measured = moments.size() - (has_pages && moments.back().is_estimate ? 1 : 0);
  worst = find_worst(std::span(moments).first(measured), std::span(allocations).first(measured))
              .value_or(peak);
  if (choice && !asked)
    chosen = choice->kind == Kind::Peak    ? peak
             : choice->kind == Kind::Worst ? worst
                                           : moments.size() - 1;
}

Resident::Resident(const Table& trace, CallSites* sites, Peak peak_load)
    : Resident(trace, sites, {}, peak_load, count_live(trace.jobs(), peak_load.time)) {}

std::size_t Resident::featured() const {
  const Bytes wasted = moments[worst].parts.wasted();
  return chosen.value_or(wasted >= moments[peak].parts.total() / 10 ? worst : peak);
}

}  // namespace idealloc
