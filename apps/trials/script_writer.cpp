#include "apps/trials/script_writer.h"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>
#include <unordered_map>

#include "adapter/read.h"
#include "adapter/trace/live_blocks.h"
#include "adapter/trace/trace_reader.h"
#include "analyzer/heap/heap.h"
#include "analyzer/resident/resident.h"
#include "apps/trials/touches.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

using trace::Tag;
using trial::Step;

// What the first reading learns of the events, which count from 0.
struct Survey {
  struct Thread {
    std::uint64_t last_event = 0;
    std::optional<std::uint64_t> last_free = {};  // If that was its latest call.
    bool has_ended = false;
    bool has_allocated = false;
  };

  void add(std::span<const trace::Event> events) {
    Thread* thread = nullptr;
    for (const trace::Event& event : events) {
      if (thread == nullptr || event.thread != (&event)[-1].thread) thread = &threads[event.thread];
      thread->last_event = begins_realloc.size();
      begins_realloc.push_back(false);
      if (event.tag == Tag::ThreadEnd) thread->has_ended = true;
      if (event.tag > Tag::AllocateResized) continue;
      if (thread->last_free && (event.tag == Tag::AllocateResized || event.tag == Tag::Keep))
        begins_realloc[*thread->last_free] = true;
      thread->last_free = event.tag == Tag::Free ? std::optional(thread->last_event) : std::nullopt;
      if (!trace::allocates(event.tag)) continue;
      thread->has_allocated = true;
      largest_block = std::max(largest_block, static_cast<Bytes>(event.size));
    }
  }

  std::unordered_map<std::uint32_t, Thread> threads;
  std::vector<bool> begins_realloc;  // For each event: it is the Free of a realloc.
  Bytes largest_block = 0;
};

// It counts births and deaths as TraceJobs does, so that the table's jobs and marks apply.
class ScriptWriter {
 public:
  ScriptWriter(const Table& trace, const Resident& resident, const Survey& survey, Script& script)
      : trace_(trace),
        marks_(trace.trace->samples.marks),
        resident_(resident),
        survey_(survey),
        script_(script),
        tolerance_(std::max<Bytes>(resident.moments[resident.peak].parts.total() / 200, 32 << 10)),
        touches_(trace.trace->samples, 4 * tolerance_,
                 resident.moments[resident.peak].parts.total()) {
    script.setup().has_clock = resident.has_clock;
    script.setup().length = resident.has_clock ? place_of(marks_.back()) : trace.trace->end;
  }

  // A program that still runs has made further calls since the survey.
  void add(std::span<const trace::Event> events) {
    for (const trace::Event& event :
         events.first(std::min(events.size(), survey_.begins_realloc.size() - events_))) {
      if (thread_ == nullptr || event.thread != traced_thread_) switch_to(event.thread);
      add(event);
      if (events_++ == thread_->last_event) end_thread();
    }
  }

  void finish() {
    pass_marks(UINT64_MAX);
    sample(script_.setup().length);
    script_.finish();
  }

 private:
  struct Thread {
    std::uint32_t number;  // The script's.
    std::uint64_t last_event;
    JobIndex resized = kNoRow;  // The block of a realloc that is under way.
    // Its change of the load within the window, and the extremes of that.
    std::uint64_t window = 0;
    Bytes change = 0;
    Bytes least = 0;
    Bytes most = 0;
  };

  static std::uint64_t place_of(const ClockMark& mark) {
    return static_cast<std::uint64_t>(std::llround(mark.seconds * 1e6));
  }

  // A trace of an earlier release does not tell whether a thread ended, so each is taken to.
  void switch_to(std::uint32_t traced) {
    const auto [entry, is_new] = threads_.try_emplace(traced_thread_ = traced);
    thread_ = &entry->second;
    if (!is_new) return;
    const Survey::Thread& surveyed = survey_.threads.at(traced);
    const bool ends = events_ > 0 && (surveyed.has_ended || !resident_.has_clock);
    *thread_ = {events_ == 0 ? 0 : script_.new_thread(), ends ? surveyed.last_event : UINT64_MAX};
  }

  void end_thread() {
    script_.end_thread(std::exchange(thread_, nullptr)->number);
    threads_.erase(traced_thread_);
  }

  void add(const trace::Event& event) {
    if (trace::allocates(event.tag)) {
      allocate(event);
    } else if (event.tag == Tag::Free) {
      const JobIndex block = live_.take(event.address);
      if (block == kNoRow) return;
      ++now_;
      if (survey_.begins_realloc[events_]) {
        thread_->resized = block;
      } else {
        free(block);
      }
    } else if (event.tag == Tag::Keep && thread_->resized != kNoRow) {
      live_.put(event.address, std::exchange(thread_->resized, kNoRow));
    } else if (event.tag == Tag::Trim) {
      sample(place_);
      script_.add(thread_->number, Step::Trim, 0);
      script_.end_window();
    } else if (trace::is_clock(event.tag)) {
      pass_marks(std::max(place_, event.address));
    }
    if (!resident_.has_clock && now_ - static_cast<Time>(place_) > trace_.trace->end / 2000)
      sample(now_);
  }

  void allocate(const trace::Event& event) {
    const auto size = static_cast<Bytes>(event.size);
    const std::uint32_t thread = thread_->number;
    const JobIndex old = std::exchange(thread_->resized, kNoRow);
    const JobIndex block = old != kNoRow ? old : script_.new_block(thread);
    if (const JobIndex stale = live_.put(event.address, block); stale != kNoRow) {
      ++now_;
      free(stale);
    }
    if (block >= sizes_.size()) sizes_.resize(2 * block);
    if (old != kNoRow) {
      touches_.on_death(old);
      script_.add(thread, Step::Realloc, block, {event.size});
    } else if (event.tag == Tag::AllocateAligned) {
      script_.add(thread, Step::Memalign, block, {event.size, event.log_alignment});
    } else {
      script_.add(thread, event.tag == Tag::AllocateZeroed ? Step::Calloc : Step::Malloc, block,
                  {event.size});
    }
    if (event.size > trial::kLargestAlwaysTouched) {
      const Job job = trace_.jobs()[jobs_];
      touch(block, 0,
            touches_.on_birth(block, static_cast<Bytes>(event.address) & kAddressMask,
                              {job.lower, job.upper, size}));
    }
    ++jobs_;
    ++now_;
    change_load(size - std::exchange(sizes_[block], size));
  }

  void free(JobIndex block) {
    if (std::cmp_greater(sizes_[block], trial::kLargestAlwaysTouched)) touches_.on_death(block);
    script_.add(thread_->number, Step::Free, block);
    change_load(-std::exchange(sizes_[block], 0));
  }

  void touch(JobIndex block, Bytes from, Bytes to) {
    script_.add(thread_ != nullptr ? thread_->number : 0, Step::Touch, block,
                {static_cast<std::uint64_t>(from), static_cast<std::uint64_t>(to)});
    if (script_.is_window_full()) script_.end_window();
  }

  // A window ends before its order could change the load by more than the tolerance. Memory is
  // sampled at each mark of the clock, and in between whenever the load reaches a new height.
  void change_load(Bytes change) {
    Thread& thread = *thread_;
    if (std::exchange(thread.window, window_) != window_)
      thread.change = thread.least = thread.most = 0;
    load_ += change;
    thread.change += change;
    swings_ += std::max<Bytes>({thread.change - thread.most, thread.least - thread.change, 0});
    thread.least = std::min(thread.least, thread.change);
    thread.most = std::max(thread.most, thread.change);
    lowest_load_ = std::min(lowest_load_, load_);
    if (load_ > std::max(sampled_load_, lowest_load_) + tolerance_) sample(place_);
    if (swings_ <= 2 * tolerance_ && !script_.is_window_full()) return;
    script_.end_window();
    swings_ = 0;
    ++window_;
  }

  void pass_marks(std::uint64_t up_to) {
    for (; next_mark_ < marks_.size() && place_of(marks_[next_mark_]) <= up_to &&
           marks_[next_mark_].time <= now_;
         ++next_mark_) {
      const ClockMark& mark = marks_[next_mark_];
      if (mark.scan != ClockMark::kNoScan)
        touches_.on_scan(mark.scan,
                         [&](JobIndex block, Bytes from, Bytes to) { touch(block, from, to); });
      sample(place_of(mark));
      sampled_load_ = 0;
      lowest_load_ = load_;
    }
  }

  // Between two moments, the lesser of their bytes outside the heap is all that is sure.
  void sample(std::uint64_t place) {
    const std::vector<Account>& moments = resident_.moments;
    const auto is_reached = [&](const Account& moment) {
      return moment.time <= now_ && place_of({moment.seconds}) <= place;
    };
    while (moment_ + 1 < moments.size() && is_reached(moments[moment_ + 1])) ++moment_;
    Bytes other = moments[moment_].parts[Part::Other];
    if (moment_ + 1 < moments.size() && place_of({moments[moment_].seconds}) != place)
      other = std::min(other, moments[moment_ + 1].parts[Part::Other]);
    script_.add_sample(place_ = place, static_cast<std::uint64_t>(other));
    sampled_load_ = std::max(sampled_load_, load_);
  }

  const Table& trace_;
  const std::vector<ClockMark>& marks_;
  const Resident& resident_;
  const Survey& survey_;
  Script& script_;
  Bytes tolerance_;
  Touches touches_;

  std::uint64_t events_ = 0;
  JobIndex jobs_ = 0;
  Time now_ = 0;
  std::uint64_t place_ = 0;
  std::size_t next_mark_ = 0;
  std::size_t moment_ = 0;

  std::unordered_map<std::uint32_t, Thread> threads_;
  std::uint32_t traced_thread_ = 0;
  Thread* thread_ = nullptr;

  LiveBlocks live_;  // It holds the script's numbers for blocks.
  std::vector<Bytes> sizes_;
  Bytes load_ = 0;
  Bytes sampled_load_ = 0;  // The highest since the last mark,
  Bytes lowest_load_ = 0;   // and the lowest.
  std::uint64_t window_ = 1;
  Bytes swings_ = 0;  // The sum of the threads' ranges in this window.
};

Usage recorded_usage(const Resident& resident) {
  Usage usage{resident.moments[resident.peak].parts.total(), resident.mean.parts.total(),
              std::vector<Bytes>(trial::kCurvePoints)};
  const double scale = trial::kCurvePoints / (resident.moments.back().to + 1e-6);
  for (const Account& moment : resident.moments) {
    for (auto at = static_cast<std::size_t>(moment.from * scale);
         static_cast<double>(at) <= moment.to * scale; ++at)
      usage.curve[at] = std::max(usage.curve[at], moment.parts.total());
  }
  return usage;
}

}  // namespace

TracedRun write_script(const std::string& path, Script& script,
                       const std::function<void(std::string_view)>& status) {
  Input input = open_file(path);
  if (!std::filesystem::is_regular_file(path))
    throw Error(input.name() + ": the trace is read twice, so it must be a file");
  if (!is_trace(input))
    throw Error(input.name() + ": this is no trace. Make one with: idealloc-trace -- PROGRAM");
  const auto showing = [&](const char* step) {
    return [&status, step](std::uint64_t read, std::uint64_t total) {
      status(fmt::format("{}: {}%", step, 100 * read / std::max<std::uint64_t>({total, read, 1})));
    };
  };

  Survey survey;
  const Table trace =
      std::get<Table>(read_content(path, {.trace_details = true,
                                          .on_events = [&](auto events) { survey.add(events); },
                                          .progress = showing("reading")}));
  const Peak peak = find_peak(trace.jobs());
  const Resident resident(trace, nullptr, peak);

  ScriptWriter writer(trace, resident, survey, script);
  const ReadOptions again{.on_events = [&](auto events) { writer.add(events); },
                          .makes_jobs = false,
                          .progress = showing("preparing the calls")};
  read_trace(open_file(path, again.progress), again, path);
  writer.finish();

  TracedRun run{trace.name, trace.trace->process, peak.load};
  if (resident.has_pages) run.usage = recorded_usage(resident);
  if (resident.has_clock) run.seconds = resident.moments.back().to;
  run.heap_at_start = resident.has_pages ? resident.moments[0].parts.heap() : kMaxBytes;
  run.threads = std::ranges::count_if(survey.threads,
                                      [](const auto& one) { return one.second.has_allocated; });
  run.largest_block = survey.largest_block;
  run.notes = trace.notes;
  run.notes.insert(run.notes.end(), resident.notes.begin(), resident.notes.end());
  return run;
}

}  // namespace idealloc
