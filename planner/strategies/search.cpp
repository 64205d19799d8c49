#include "planner/strategies/search.h"

#include <cassert>

#include "planner/instance/approximate.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr double kLevelTopBonus = 1.4;

}  // namespace

bool Search::suits(const Instance& instance) {
  std::uint64_t entries = total_length(instance);
  for (const Obstacle& obstacle : instance.obstacles) entries += 4 * Work{obstacle.length()};
  return entries <= Tuning::kMostSearchEntries && instance.size() <= 50'000;
}

Search::Search(const Instance& instance, Random random)
    : pieces_(instance),
      sorted_(pieces_.pieces),
      state_(pieces_),
      random_(random),
      ranks_(sorted_.size()),
      option_steps_(instance.sections + 1) {}

bool Search::are_identical(JobIndex a, JobIndex b) const {
  return Span(sorted_.jobs[a]) == Span(sorted_.jobs[b]) &&
         sorted_.jobs[a].size == sorted_.jobs[b].size &&
         sorted_.alignment(a) == sorted_.alignment(b) && pieces_.is_whole_job(a) &&
         pieces_.is_whole_job(b);
}

void Search::draw_ranks() {
  const double length_weight = random_.fraction();
  const double noise = uniform(random_, 0, 1.4);
  flush_bonus_ = uniform(random_, 0, 2);
  for (JobIndex job = 0; job < sorted_.size(); ++job) {
    const FreeJob& buffer = sorted_.jobs[job];
    ranks_[job] = job > 0 && are_identical(job - 1, job)
                      ? ranks_[job - 1]
                      : length_weight * log2_of(buffer.length()) +
                            (1 - length_weight) * log2_of(buffer.size) + noise * random_.fraction();
  }
  state_.work += 30 * Work{sorted_.size()};
}

void Search::start(Bytes capacity) {
  assert(capacity < kMaxBytes);
  ++runs_;
  nodes_left_ = Tuning::kSearchNodesPerJob * (sorted_.size() + 8) *
                (runs_ & (0 - runs_));  // 1, 2, 1, 4, 1, 2, 1, 8, ...
  draw_ranks();
  is_heuristic_ = pieces_.is_shaped() && random_.chance(Tuning::kShareOfHeuristicRuns);
  for (double& weight : state_.failure_weights) weight *= Tuning::kSearchFailuresKept;
  frames_.clear();
  choices_.clear();
  span_ = {0, sorted_.sections};
  dead_ = !state_.reset(capacity);
}

Search::Outcome Search::resume(Meter& meter) {
  assert(runs_ > 0);
  while (!dead_) {
    meter.spend(std::exchange(state_.work, 0) + 40 + 2 * Work{span_.length()});
    if (meter.exhausted()) return Outcome::Paused;
    while (span_.length() > 0 && state_.unplaced_load(span_.first) == 0) ++span_.first;
    while (span_.length() > 0 && state_.unplaced_load(span_.end - 1) == 0) --span_.end;
    if (span_.length() == 0 || split()) {
      if (!next_span()) return Outcome::Found;
    } else if (nodes_left_-- == 0) {
      return Outcome::Restart;
    } else {
      branch();
      dead_ = !next_option();
    }
  }
  meter.spend(std::exchange(state_.work, 0));
  return is_heuristic_ ? Outcome::Restart : Outcome::Impossible;
}

Placement Search::placement() const {
  Placement result = placement_of(sorted_, state_.offsets());
  for (JobIndex piece = 0; piece < sorted_.size(); ++piece)
    result.offsets[pieces_.owners[piece]] = state_.offsets()[piece] - pieces_.lift(piece);
  if (!pieces_.is_shaped()) return result;
  result.offsets.resize(pieces_.whole_jobs.size());
  return placement_of(pieces_.whole_jobs, std::move(result.offsets));
}

// The spans that have failed most come first, since one failure fails them all.
bool Search::split() {
  Section border = span_.first + 1;
  while (border < span_.end && state_.is_bridged(border)) ++border;
  if (border == span_.end) return false;
  scored_.clear();
  for (Section section = span_.first; section < span_.end; ++section) {
    if (state_.unplaced_load(section) == 0) continue;
    if (scored_.empty() || !state_.is_bridged(section)) scored_.emplace_back(0, section);
    scored_.back().first -= state_.failure_weights[section];
  }
  std::ranges::sort(scored_);
  frames_.push_back({true, span_, 0, {}, choices_.size(), choices_.size()});
  for (const auto& part : scored_) choices_.push_back(part.second);
  return true;
}

// Of two stacked jobs with the same span, either could be the lower, so only one order is tried.
inline bool Search::is_option(JobIndex job, Bytes height) const {
  if (state_.lowest(job) != height || !state_.is_supported(job)) return false;
  const Bytes twin = state_.twin_below(job);
  return twin == SearchState::kNoJob || !sorted_.is_plain() || ranks_[twin] >= ranks_[job] ||
         state_.offsets()[twin] + sorted_.jobs[twin].size != height;
}

// A job that could lie in the valley may reach into a lower one, and come to rest on what goes
// there.
bool Search::waits_for_lower_valley(Span valley, Bytes height) {
  Span reach = valley;
  const JobIndex begin = state_.first_starting_from(valley.first);
  const JobIndex end = state_.first_starting_from(valley.end);
  for (JobIndex piece = begin; piece < end; ++piece) {
    if (state_.lowest(piece) == height) reach = reach.joined(pieces_.reach(piece));
  }
  state_.work += 2 * Work{end - begin} + reach.length();
  for (Section section = reach.first; section < reach.end; ++section) {
    if (state_.floor(section) < height) return true;
  }
  return false;
}

Search::Branching Search::choose_section() {
  Branching best{};
  double best_options = 1;
  double best_weight = 0;
  for (Span run{span_.first, span_.first}; run.end < span_.end; run.first = run.end) {
    const Bytes height = state_.floor(run.first);
    while (run.end < span_.end && state_.floor(run.end) == height) ++run.end;
    if (run.first > span_.first && state_.floor(run.first - 1) < height) continue;
    if (run.end < span_.end && state_.floor(run.end) < height) continue;
    if (pieces_.is_shaped() && !is_heuristic_ && waits_for_lower_valley(run, height)) continue;

    std::fill(&option_steps_[run.first], &option_steps_[run.end] + 1, 0);
    const JobIndex begin = state_.first_starting_from(run.first);
    const JobIndex end = state_.first_starting_from(run.end);
    for (JobIndex job = begin; job < end; ++job) {
      if (!is_option(job, height)) continue;
      ++option_steps_[sorted_.jobs[job].first];
      --option_steps_[sorted_.jobs[job].end];
    }
    state_.work += 2 * Work{end - begin + run.length()};
    std::int32_t jobs = 0;
    for (Section section = run.first; section < run.end; ++section) {
      jobs += option_steps_[section];
      if (jobs == 0) return {section, run};
      const double options = jobs + (state_.has_slack(section) ? 1 : 0);
      const double weight = 1 + state_.failure_weights[section];
      if (options * best_weight >= best_options * weight) continue;
      best = {section, run};
      best_options = options;
      best_weight = weight;
    }
  }
  return best;
}

void Search::branch() {
  const Branching at = choose_section();
  const Bytes height = state_.floor(at.section);
  const Bytes left_wall = at.valley.first > span_.first ? state_.floor(at.valley.first - 1) : 0;
  const Bytes right_wall = at.valley.end < span_.end ? state_.floor(at.valley.end) : 0;
  scored_.clear();
  for (const JobIndex job : state_.live_in(at.section)) {
    if (!is_option(job, height) || (!scored_.empty() && are_identical(scored_.back().second, job)))
      continue;
    const FreeJob& buffer = sorted_.jobs[job];
    const auto bonus = [&](bool is_flush, Bytes wall) {
      return is_flush ? flush_bonus_ + (wall == height + buffer.size ? kLevelTopBonus : 0) : 0;
    };
    const double score = ranks_[job] + bonus(buffer.first == at.valley.first, left_wall) +
                         bonus(buffer.end == at.valley.end, right_wall);
    scored_.emplace_back(-score, job);
  }
  std::ranges::sort(scored_);
  state_.work += 2 * state_.live_in(at.section).size() + 20 * scored_.size();
  frames_.push_back({false, span_, at.section, state_.mark(), choices_.size(), choices_.size()});
  for (const auto& option : scored_) choices_.push_back(option.second);
}

// The section's lowest job then cannot lie at the floor anyway, or rests on an unplaced job that is
// not live in the section.
bool Search::leave_empty(Section section) {
  Bytes height = kMaxBytes;
  Span reach{section, section + 1};
  for (const JobIndex job : state_.live_in(section)) {
    if (state_.lowest(job) == state_.floor(section)) {
      reach = reach.joined(is_heuristic_ ? Span(sorted_.jobs[job]) : pieces_.reach(job));
    } else {
      height = std::min(height, state_.lowest(job));
    }
  }
  state_.for_each_unplaced_meeting(reach, [&](JobIndex job) {
    const FreeJob& buffer = sorted_.jobs[job];
    if (!buffer.covers(section)) height = std::min(height, state_.lowest(job) + buffer.size);
  });
  return state_.raise(section, height);
}

void Search::pop() {
  assert(!frames_.empty());
  choices_.resize(frames_.back().begin);
  frames_.pop_back();
}

// Backtracks as far as it must. Returns false if nothing is left to try.
bool Search::next_option() {
  while (!frames_.empty()) {
    Frame& frame = frames_.back();
    if (frame.is_split) {
      pop();
      continue;
    }
    state_.undo(frame.mark);
    span_ = frame.span;
    if (frame.next < choices_.size()) {
      if (state_.place(choices_[frame.next++])) return true;
      continue;
    }
    const Section section = frame.section;
    pop();
    if (leave_empty(section)) return true;
  }
  return false;
}

// A solved span is never taken up again. Returns false if all are solved.
bool Search::next_span() {
  while (!frames_.empty() && (!frames_.back().is_split || frames_.back().next == choices_.size()))
    pop();
  if (frames_.empty()) return false;
  Frame& frame = frames_.back();
  span_.first = choices_[frame.next++];
  span_.end = span_.first + 1;
  while (span_.end < frame.span.end && state_.is_bridged(span_.end)) ++span_.end;
  return true;
}

namespace {

// Aiming straight at the goal is often far quicker than lowering the plan step by step. So runs aim
// there at first. Once that has failed often, most aim between the goal and the best plan.
class Searcher final : public Worker {
 public:
  explicit Searcher(const WorkerSetup& setup)
      : is_plain_(setup.indexed.instance.is_plain()),
        random_(setup.random),
        search_(setup.indexed.instance, random_.fork(0)) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    Improvement improvement;
    while (!meter.exhausted()) {
      if (!running_ || capacity_ >= incumbent.best.makespan || capacity_ < incumbent.goal) {
        capacity_ = choose_capacity(incumbent);
        search_.start(capacity_);
      }
      const Search::Outcome outcome = search_.resume(meter);
      running_ = outcome == Search::Outcome::Paused;
      if (outcome == Search::Outcome::Found) improvement.placement = search_.placement();
      if (outcome == Search::Outcome::Impossible) improvement.lower_bound = search_.lower_bound();
      if (outcome != Search::Outcome::Restart) break;
      ++failures_;
    }
    return improvement;
  }

 private:
  Bytes choose_capacity(const Incumbent& incumbent) {
    if (!incumbent.best.exists()) return incumbent.goal;
    if (capacity_ != 0 && capacity_ < incumbent.goal)
      return incumbent.aim(0.5);  // The bound is rising.
    // Padding and pins tend to put the goal just out of reach, and little slack prunes almost as
    // well.
    if (!is_plain_ && random_.chance(0.5))
      return incumbent.aim(1 - log_uniform(random_, 0.002, 0.2));
    const bool goal_seems_hopeless = failures_ > Tuning::kRestartsAtGoal && !random_.chance(0.15);
    return goal_seems_hopeless ? incumbent.aim(log_uniform(random_, 0.02, 0.5)) : incumbent.goal;
  }

  bool is_plain_;
  Random random_;
  Search search_;
  Bytes capacity_ = 0;
  bool running_ = false;
  std::uint64_t failures_ = 0;
};

}  // namespace

std::unique_ptr<Worker> search_worker(WorkerSetup setup) {
  return std::make_unique<Searcher>(setup);
}

}  // namespace idealloc
