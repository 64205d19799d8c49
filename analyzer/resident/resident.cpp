#include "analyzer/resident/resident.h"

#include <fmt/format.h>

#include <cmath>
#include <ranges>
#include <set>

#include "analyzer/resident/accountant.h"
#include "core/text/text.h"
#include "core/text/values.h"

namespace idealloc {
namespace {

// Each moment costs a pass over the live blocks and the resident pages. Between these limits, there
// are as many as take less time than reading the trace does.
constexpr std::size_t kFewestMoments = 40;
constexpr std::size_t kMostMoments = 240;
constexpr std::size_t kLeastWork = 8'000'000;

// A mark at which an account can be made.
struct Candidate {
  ClockMark mark;
  double from = 0;  // As Account::from; the next candidate's is its end.
  bool assumes_touched = false;
};

double allocations_before(const Table& trace, Time time) {
  const auto jobs = std::views::iota(std::size_t{0}, trace.size());
  return static_cast<double>(
      std::ranges::partition_point(
          jobs, [&](std::size_t job) { return trace.jobs()[job].lower < time; }) -
      jobs.begin());
}

// A scan is made at the first call after a pause, and so stands for the pause before it. Time in
// which the pages were changing is shared between the scans on either side.
std::vector<Candidate> scanned_candidates(const PageSamples& samples) {
  std::vector<Candidate> candidates;
  double last_mark = 0;
  for (const ClockMark& mark : samples.marks) {
    if (mark.scan != ClockMark::kNoScan)
      candidates.push_back(
          {mark, candidates.empty() ? 0 : (candidates.back().mark.seconds + last_mark) / 2});
    last_mark = mark.seconds;
  }
  return candidates;
}

// Without scans, any time will do.
std::vector<Candidate> assumed_candidates(const Table& trace, Time peak) {
  const TraceInfo& info = *trace.trace;
  const std::vector<ClockMark>& marks = info.samples.marks;
  std::set<Time> times{std::min(peak + 1, info.end), info.end};
  for (std::size_t step = 1; step < kMostMoments; ++step)
    times.insert(info.end * static_cast<Time>(step) / Time{kMostMoments});
  for (const ClockMark& mark : marks) times.insert(mark.time);
  std::vector<Candidate> candidates;
  double last = 0;
  for (const Time time : times) {
    const auto next = std::ranges::upper_bound(marks, time, {}, &ClockMark::time);
    const double seconds = next == marks.begin() ? 0 : std::prev(next)->seconds;
    candidates.push_back({{seconds, time}, last, true});
    last = marks.empty() ? static_cast<double>(time) : seconds;
  }
  return candidates;
}

// The one that stands for this place in the run.
std::size_t candidate_at(const std::vector<Candidate>& candidates, double place) {
  return std::ranges::upper_bound(candidates, place, {}, &Candidate::from) - candidates.begin() - 1;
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

std::vector<std::string> notes_on(const Table& trace, const std::vector<Candidate>& candidates,
                                  const PageScan* peak) {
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
  std::vector<Candidate> candidates = scanned_candidates(samples);
  has_pages = !candidates.empty();
  const double length = has_clock ? samples.marks.back().seconds : static_cast<double>(info.end);
  std::size_t highest = 0;
  const PageScan* highest_scan = nullptr;
  if (has_pages) {
    highest = std::ranges::max_element(
                  candidates, {},
                  [&](const Candidate& one) { return samples.scans[one.mark.scan].pages; }) -
              candidates.begin();
    highest_scan = &samples.scans[candidates[highest].mark.scan];
    const ClockMark last = candidates.back().mark;
    if (last.time < info.end && (!info.complete || samples.marks.back().scan == ClockMark::kNoScan))
      candidates.push_back(
          {{length, info.end, static_cast<std::uint32_t>(samples.mappings.size()), last.scan},
           (last.seconds + length) / 2,
           true});
  } else {
    candidates = assumed_candidates(trace, peak_load.time);
    highest = std::ranges::lower_bound(candidates, std::min(peak_load.time + 1, info.end), {},
                                       [](const Candidate& one) { return one.mark.time; }) -
              candidates.begin();
  }
  notes = notes_on(trace, candidates, highest_scan);

  // Half of the moments are spread evenly over the time, and half over the allocations.
  const std::size_t work = live_blocks + (has_pages ? highest_scan->pages : 0) + 1;
  const std::size_t steps =
      std::clamp(std::max(trace.size() / 2, kLeastWork) / work, kFewestMoments, kMostMoments) / 2;
  const std::size_t last = candidates.size() - 1;
  std::set<std::size_t> taken{0, highest, last,
                              last - (last > 0 && candidates[last].assumes_touched ? 1 : 0)};
  for (std::size_t step = 0; step < steps; ++step) {
    taken.insert(candidate_at(
        candidates, length * (static_cast<double>(step) + 0.5) / static_cast<double>(steps)));
    if (trace.size() == 0) continue;
    const Time birth = trace.jobs()[trace.size() * step / steps].lower;
    taken.insert(std::min<std::size_t>(
        last, std::ranges::upper_bound(candidates, birth, {}, [](const Candidate& one) {
                return one.mark.time;
              }) - candidates.begin()));
  }
  for (std::size_t at = 0; candidates.size() <= 2 * steps && at <= last; ++at) taken.insert(at);

  std::optional<std::size_t> asked;
  if (choice && choice->kind == Kind::Seconds) {
    if (!has_clock)
      throw Error(trace.name +
                  ": --at SECONDS needs a clock, which a trace of an earlier release lacks. Trace "
                  "the program again");
    if (choice->seconds > length + 0.0005)
      throw Error(fmt::format("{}: --at {}: the trace ends at {:.3f} s. Give --at end for that",
                              trace.name, choice->seconds, length));
    taken.insert(*(asked = candidate_at(candidates, choice->seconds)));
  }

  Accountant accountant(trace, owners);
  std::vector<double> allocations;
  std::size_t previous = 0;
  for (const std::size_t at : taken) {
    Account account = accountant.account_for(candidates[at].mark, candidates[at].assumes_touched);
    // The candidates that are passed over go to the nearer of the two moments around them.
    account.from = at == 0 ? 0 : (candidates[previous + 1].from + candidates[at].from) / 2;
    account.to = length;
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

std::size_t Resident::featured() const {
  const Bytes wasted = moments[worst].parts.wasted();
  return chosen.value_or(wasted >= moments[peak].parts.total() / 10 ? worst : peak);
}

}  // namespace idealloc
