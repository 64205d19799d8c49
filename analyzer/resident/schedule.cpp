#include "analyzer/resident/schedule.h"

#include <algorithm>

namespace idealloc {
namespace {

// Each moment costs a pass over the live blocks and the resident pages. Between these limits, there
// are as many as take less time than reading the trace does.
constexpr std::size_t kFewestMoments = 40;
constexpr std::size_t kMostMoments = 240;
constexpr std::size_t kLeastWork = 8'000'000;

Time time_of(const Candidate& candidate) { return candidate.mark.time; }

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

}  // namespace

Schedule::Schedule(const Table& table, Time peak_time) : trace(table) {
  const TraceInfo& info = *trace.trace;
  const PageSamples& samples = info.samples;
  length = samples.marks.empty() ? static_cast<double>(info.end) : samples.marks.back().seconds;
  candidates = scanned_candidates(samples);
  if (candidates.empty()) {
    candidates = assumed_candidates(trace, peak_time);
    highest = std::ranges::lower_bound(candidates, std::min(peak_time + 1, info.end), {}, time_of) -
              candidates.begin();
    return;
  }
  const auto pages_of = [&](const Candidate& one) { return samples.scans[one.mark.scan].pages; };
  highest = std::ranges::max_element(candidates, {}, pages_of) - candidates.begin();
  highest_scan = &samples.scans[candidates[highest].mark.scan];

  // A process that exits makes a few calls after its last scan. One that is killed may make many.
  const ClockMark last = candidates.back().mark;
  if (last.time < info.end && (!info.complete || samples.marks.back().scan == ClockMark::kNoScan)) {
    const auto mappings = static_cast<std::uint32_t>(samples.mappings.size());
    candidates.push_back(
        {{length, info.end, mappings, last.scan}, (last.seconds + length) / 2, true});
  }
}

std::size_t Schedule::at(double place) const {
  return std::ranges::upper_bound(candidates, place, {}, &Candidate::from) - candidates.begin() - 1;
}

std::set<std::size_t> Schedule::selection(std::size_t live_blocks) const {
  const std::size_t work = live_blocks + (highest_scan != nullptr ? highest_scan->pages : 0) + 1;
  const std::size_t steps =
      std::clamp(std::max(trace.size() / 2, kLeastWork) / work, kFewestMoments, kMostMoments) / 2;
  const std::size_t last = candidates.size() - 1;
  std::set<std::size_t> taken{0, highest, last};
  // An estimate builds on the last scan.
  if (last > 0 && candidates[last].assumes_touched) taken.insert(last - 1);
  for (std::size_t one = 0; last < 2 * steps && one < last; ++one) taken.insert(one);
  for (std::size_t step = 0; step < steps; ++step) {
    taken.insert(at(length * (static_cast<double>(step) + 0.5) / static_cast<double>(steps)));
    const Time birth = trace.size() > 0 ? trace.jobs()[trace.size() * step / steps].lower : 0;
    taken.insert(std::min<std::size_t>(
        last, std::ranges::upper_bound(candidates, birth, {}, time_of) - candidates.begin()));
  }
  return taken;
}

}  // namespace idealloc
