#include "analyzer/explain.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "adapter/table/constraint_columns.h"
#include "core/constraints/alignment_bound.h"
#include "core/constraints/load.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Two jobs with gaps can meet in several pieces, but are one pair. This counts the meetings beyond
// each pair's first. It looks at each job that is live with one that has gaps.
std::uint64_t count_repeats(const JobList& jobs, const Pieces& pieces,
                            const std::function<bool(JobIndex, JobIndex)>& meet) {
  const Order& begin = pieces.first_of;
  if (std::ranges::adjacent_find(pieces.owners) == pieces.owners.end()) return 0;
  const auto repeats = [&](JobIndex a, JobIndex b) {
    std::uint64_t meetings = 0;
    for (JobIndex x = begin[a], y = begin[b]; x < begin[a + 1] && y < begin[b + 1];) {
      meetings += conflict(pieces.jobs[x], pieces.jobs[y]) && meet(x, y) ? 1 : 0;
      ++(pieces.jobs[x].upper < pieces.jobs[y].upper ? x : y);
    }
    return meetings > 0 ? meetings - 1 : 0;
  };
  std::uint64_t total = 0;
  std::set<JobIndex> whole;
  std::set<JobIndex> cut;
  const auto is_cut = [&](JobIndex job) { return begin[job + 1] - begin[job] > 1; };
  sweep(
      jobs,
      [&](JobIndex job, const Job&) {
        for (const JobIndex other : cut) total += repeats(job, other);
        if (is_cut(job)) {
          for (const JobIndex other : whole) total += repeats(job, other);
        }
        (is_cut(job) ? cut : whole).insert(job);
        return job;
      },
      [&](JobIndex job, Time) { (is_cut(job) ? cut : whole).erase(job); });
  return total;
}

}  // namespace

Findings measure(const Layout& layout) {
  const PackedProblem& problem = layout.problem;
  Findings findings = examine(layout);
  if (problem.is_solid()) return findings;
  const Families families(problem);
  if (!problem.links.empty()) findings.peak = find_peak(load_over_time(problem, families));
  const Pieces pieces = pieces_of(layout);
  findings.conflicts -=
      count_repeats(problem.jobs, pieces, [](JobIndex, JobIndex) { return true; });
  if (findings.collisions.count == 0) return findings;
  const Permits permits(problem.links);
  findings.collisions.count -= count_repeats(problem.jobs, pieces, [&](JobIndex x, JobIndex y) {
    const Bytes rise = pieces.offsets[x] - pieces.offsets[y];
    const JobIndex a = pieces.owners[x];
    const JobIndex b = pieces.owners[y];
    return pieces.offsets[x] != kNoOffset && pieces.offsets[y] != kNoOffset &&
           -pieces.jobs[x].size < rise && rise < pieces.jobs[y].size &&
           families.root_of(a) != families.root_of(b) &&
           !permits.allow(a, b, layout.offsets[a] - layout.offsets[b]);
  });
  return findings;
}

Findings measure_table(const Table& table, std::optional<Bytes> capacity) try {
  return measure({table.problem, table.offsets, capacity, 0});
} catch (const Error& error) {
  throw Error(table.name + ": " + error.what());
}

namespace {

std::string pool_of(const Table& table, JobIndex row) {
  const Column* pools = table.find(Role::Pool);
  return pools != nullptr ? pools->cells[row] : "";
}

std::vector<Window> gaps_of(const Table& table, JobIndex row) {
  const auto found = table.gaps().find(row);
  return found != table.gaps().end() ? found->second : std::vector<Window>{};
}

// By row.
std::map<JobIndex, std::string> describe_links(const Table& table) {
  std::map<JobIndex, std::string> texts;
  for (const Link& link : table.problem.links) {
    std::string& text = texts[link.job];
    text += (text.empty() ? "" : " and ") + describe_link(table, link);
  }
  return texts;
}

// Compares a plan's rows with the input's. The tables must outlive it.
class RowComparison {
 public:
  RowComparison(const Table& plan, const Table& input, bool ignore_pins)
      : plan_(plan),
        input_(input),
        are_models_(plan.model && input.model),
        has_requests_(plan.has(Role::Requested) && input.has(Role::Requested)),
        has_pools_(plan.has(Role::Pool) || input.has(Role::Pool)),
        has_gaps_(!plan.gaps().empty() || !input.gaps().empty()),
        has_pins_(!ignore_pins && !input.offsets.empty() && !plan.offsets.empty()),
        planned_links_(describe_links(plan)),
        given_links_(describe_links(input)) {}

  // Empty if the rows agree.
  std::string difference(JobIndex row, JobIndex original) const {
    const auto differs = [](std::string_view what, const auto& planned, const auto& given) {
      return fmt::format("has {} {}, but {} in the input", what, planned, given);
    };
    const Job job = plan_.jobs()[row];
    const Job given = input_.jobs()[original];
    if (!are_models_ && job.lower != given.lower) return differs("lower", job.lower, given.lower);
    if (!are_models_ && job.upper != given.upper)
      return differs("exclusive upper", job.upper, given.upper);
    if (job.size != given.size) return differs("size", job.size, given.size);
    if (job.alignment != given.alignment && input_.has(Role::Alignment))
      return differs("alignment", job.alignment, given.alignment);
    if (has_requests_ && plan_.requested[row] != input_.requested[original])
      return differs("requested", plan_.requested[row], input_.requested[original]);
    if (has_pools_ && pool_of(plan_, row) != pool_of(input_, original))
      return differs("pool", in_quotes(pool_of(plan_, row)), in_quotes(pool_of(input_, original)));
    if (has_gaps_ && gaps_of(plan_, row) != gaps_of(input_, original)) {
      return differs("gaps", in_quotes(format_gaps(plan_, row)),
                     in_quotes(format_gaps(input_, original)));
    }
    if (!are_models_ && !have_same_links(row, original)) {
      return fmt::format("is {}, but {} in the input", links_of(planned_links_, row),
                         links_of(given_links_, original));
    }
    const Bytes pin = has_pins_ ? input_.offsets[original] : kNoOffset;
    if (pin != kNoOffset && plan_.offsets[row] != pin)
      return fmt::format("has offset {}, but is pinned at {} in the input", plan_.offsets[row],
                         pin);
    return {};
  }

 private:
  // A model's plan has only the links that it uses.
  bool have_same_links(JobIndex row, JobIndex original) const {
    const std::string_view planned = links_of(planned_links_, row);
    const std::string_view given = links_of(given_links_, original);
    if (!input_.model) return planned == given;
    return !planned_links_.contains(row) || given.find(planned) != std::string_view::npos;
  }

  static std::string_view links_of(const std::map<JobIndex, std::string>& links, JobIndex row) {
    const auto found = links.find(row);
    return found != links.end() ? std::string_view(found->second) : "tied to no other";
  }

  const Table& plan_;
  const Table& input_;
  bool are_models_;  // Each then has the lifetimes and links of its own order.
  bool has_requests_;
  bool has_pools_;
  bool has_gaps_;
  bool has_pins_;
  std::map<JobIndex, std::string> planned_links_;
  std::map<JobIndex, std::string> given_links_;
};

// A quick look at the usual long plan, a trace's. If this is false, the rows may yet agree.
bool has_same_plain_rows(const Table& plan, const Table& input) {
  const auto is_plain = [](const Table& table) {
    return !table.model && std::ranges::all_of(table.columns, &Column::is_packed);
  };
  if (!is_plain(plan) || !is_plain(input) || plan.size() != input.size() || !input.offsets.empty())
    return false;
  const bool has_requests = plan.has(Role::Requested) && input.has(Role::Requested);
  return plan.jobs() == input.jobs() && (!has_requests || plan.requested == input.requested);
}

}  // namespace

std::string describe_link(const Table& table, const Link& link) {
  const std::string other = in_quotes(table.ids()[link.other]);
  switch (link.kind) {
    case Link::Kind::Alias: return fmt::format("{} bytes inside {}", link.bytes, other);
    case Link::Kind::InPlace: return "allowed in place of " + other;
    case Link::Kind::Overlap: break;
  }
  return fmt::format("allowed over {} from {} bytes below", other, link.bytes);
}

std::vector<LiveJob> live_at(const Table& table, Time time) {
  std::vector<LiveJob> live;
  table.jobs().for_each_live(time, 0, table.size(), [&](JobIndex row, const Job&) {
    for (const Window& used : used_windows(table.problem, row)) {
      if (used.lower <= time && time < used.upper) live.push_back({row, used.high - used.low});
    }
  });
  std::ranges::stable_sort(live, std::greater{}, &LiveJob::bytes);
  return live;
}

std::string name_largest(const Table& table, const std::vector<LiveJob>& live) {
  std::vector<std::string> names;
  for (std::size_t at = 0; at < std::min(live.size(), kOffendersNamed); ++at) {
    names.push_back(
        fmt::format("{} ({})", in_quotes(table.ids()[live[at].job]), binary_size(live[at].bytes)));
  }
  const std::size_t more = live.size() - names.size();
  return fmt::format("{}{}", fmt::join(names, ", "),
                     more > 0 ? fmt::format(" and {} more", grouped(more)) : "");
}

std::string UnavoidableWaste::text(Bytes max_load) const {
  return fmt::format("{}, {}: {}", exact_size(bytes), percent(bytes, max_load), cause);
}

UnavoidableWaste find_unavoidable_waste(const Table& pool, const Peak& peak, Bytes proven) {
  UnavoidableWaste waste;
  const auto consider = [&](Bytes bound, std::string cause) {
    if (bound - peak.load > waste.bytes) waste = {bound - peak.load, std::move(cause)};
  };
  if (pool.has(Role::Alignment)) {
    const auto [bound, alignment, time] = alignment_bound(pool.problem, peak.time);
    consider(bound, fmt::format("the buffers aligned to {} leave gaps that the others at time {} "
                                "cannot fill",
                                binary_size(alignment), time));
  }
  for (const auto& [row, offset] : pool.problem.pins) {
    const Bytes end = offset + pool.jobs()[row].size;
    if (end - peak.load > waste.bytes)
      consider(end, fmt::format("buffer {} is pinned that high", in_quotes(pool.ids()[row])));
  }
  consider(proven, "no arrangement that keeps the constraints is lower");
  return waste;
}

Offences<std::string> compare_with_input(Table& plan, const Table& input, bool ignore_pins) {
  Offences<std::string> mismatches;
  if (has_same_plain_rows(plan, input)) return mismatches;
  const auto add = [&](const Table& table, JobIndex row, std::string_view what) {
    mismatches.add(
        mismatches.count < kOffendersNamed ? fmt::format("{} {}", table.describe(row), what) : "");
  };
  RowMatcher original_of(plan, input);
  const RowComparison comparison(plan, input, ignore_pins);
  const bool takes_alignments = !plan.has(Role::Alignment);
  std::vector<bool> planned(input.size());
  for (JobIndex row = 0; row < plan.size(); ++row) {
    const JobIndex original = original_of(row);
    if (original == kNoRow) {
      add(plan, row, "is not in " + input.name);
      continue;
    }
    planned[original] = true;
    if (takes_alignments) plan.problem.jobs.set_alignment(row, input.jobs()[original].alignment);
    if (const std::string what = comparison.difference(row, original); !what.empty())
      add(plan, row, what);
  }
  for (JobIndex row = 0; row < input.size(); ++row) {
    if (!planned[row]) add(input, row, "is missing from " + plan.name);
  }
  return mismatches;
}

}  // namespace idealloc
