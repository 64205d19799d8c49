#include "analyzer/pictures/picture.h"

#include <cmath>
#include <numeric>

#include "core/constraints/load.h"
#include "core/text/text.h"
#include "models/arena/model_table.h"

namespace idealloc {
namespace {

constexpr std::size_t kLongestStep = 24;

// Adds a rectangle in constant time, however many cells it covers.
class Coverage {
 public:
  Coverage(std::size_t columns, std::size_t rows)
      : columns_(columns), rows_(rows), steps_((columns + 2) * (rows + 2)) {}

  // In shares of the whole grid.
  void add(double left, double right, double bottom, double top) {
    corner(left, bottom, 1);
    corner(right, bottom, -1);
    corner(left, top, -1);
    corner(right, top, 1);
  }

  std::vector<std::uint8_t> finish() const {
    std::vector<std::uint8_t> cells;
    std::vector<double> column_sums(columns_);
    for (std::size_t row = 0; row < rows_; ++row) {
      double sum = 0;
      for (std::size_t column = 0; column < columns_; ++column) {
        column_sums[column] += sum += steps_[row * (columns_ + 2) + column];
        cells.push_back(static_cast<std::uint8_t>(
            std::lround(255 * std::clamp(column_sums[column], 0.0, 1.0))));
      }
    }
    return cells;
  }

 private:
  void corner(double x_share, double y_share, double sign) {
    double column = 0;
    double row = 0;
    const double x = std::modf(std::min(x_share, 1.0) * static_cast<double>(columns_), &column);
    const double y = std::modf(std::min(y_share, 1.0) * static_cast<double>(rows_), &row);
    const std::size_t at =
        static_cast<std::size_t>(row) * (columns_ + 2) + static_cast<std::size_t>(column);
    steps_[at] += sign * (1 - x) * (1 - y);
    steps_[at + 1] += sign * x * (1 - y);
    steps_[at + columns_ + 2] += sign * (1 - x) * y;
    steps_[at + columns_ + 3] += sign * x * y;
  }

  std::size_t columns_;
  std::size_t rows_;
  std::vector<double> steps_;
};

std::vector<Bytes> bin_loads(const JobList& jobs, Time start, std::uint64_t duration,
                             std::size_t max_bins) {
  // With few units of time, a bin for each keeps the steps exact.
  std::vector<Bytes> bins(std::min<std::uint64_t>(duration, max_bins));
  const auto bin_of = [&](Time time) {
    return static_cast<std::size_t>(static_cast<__uint128_t>(distance(start, time)) * bins.size() /
                                    duration);
  };
  Bytes load = 0;
  Time since = start;
  const auto change = [&](Time time, Bytes by) {
    if (time > since) {
      for (std::size_t bin = bin_of(since), last = bin_of(time - 1); bin <= last; ++bin)
        bins[bin] = std::max(bins[bin], load);
    }
    since = time;
    load += by;
  };
  sweep(
      jobs,
      [&](JobIndex, const Job& job) {
        change(job.lower, job.size);
        return job.size;
      },
      [&](Bytes size, Time time) { change(time, -size); });
  return bins;
}

void choose_shown(const Table& table, const Findings& findings, const PictureLimits& limits,
                  Picture& picture) {
  Order& shown = picture.shown;
  for (JobIndex job = 0; job < table.offsets.size(); ++job) {
    if (table.offsets[job] != kNoOffset && table.jobs()[job].size > 0) shown.push_back(job);
  }
  if (shown.size() <= limits.buffers) return;

  const auto importance = [&](JobIndex index) {
    const Job& job = table.jobs()[index];
    return std::tuple(
        !findings.collides.empty() && findings.collides[index],
        static_cast<double>(job.size) * static_cast<double>(distance(job.lower, job.upper)), index);
  };
  const auto rest = shown.begin() + static_cast<std::ptrdiff_t>(limits.buffers);
  std::ranges::nth_element(shown, rest, std::greater{}, importance);
  Coverage coverage(limits.grid_columns, limits.grid_rows);
  const auto x = [&](Time time) {
    return static_cast<double>(distance(picture.start, time)) / picture.duration;
  };
  const auto y = [&](Bytes offset) { return static_cast<double>(offset) / picture.top; };
  for (const JobIndex index : std::span(rest, shown.end())) {
    const Job& job = table.jobs()[index];
    coverage.add(x(job.lower), x(job.upper), y(table.offsets[index]),
                 y(table.offsets[index] + job.size));
  }
  picture.merged = shown.size() - limits.buffers;
  picture.grid_columns = limits.grid_columns;
  picture.grid = coverage.finish();
  shown.resize(limits.buffers);
  std::ranges::sort(shown);
}

// In a large family, only each alias and its own host are compared.
std::vector<Window> find_shared(const Table& table, const Families& families, const Order& shown) {
  constexpr std::size_t kSmallFamily = 16;
  std::vector<Window> shared;
  const auto compare = [&](JobIndex a, JobIndex b) {
    if (!std::ranges::binary_search(shown, a) || !std::ranges::binary_search(shown, b)) return;
    for_each_conflict(used_windows(table.problem, a), used_windows(table.problem, b),
                      [&](const Window& x, const Window& y) {
                        const Window both{
                            std::max(x.lower, y.lower), std::min(x.upper, y.upper),
                            std::max(table.offsets[a] + x.low, table.offsets[b] + y.low),
                            std::min(table.offsets[a] + x.high, table.offsets[b] + y.high)};
                        if (both.low < both.high) shared.push_back(both);
                      });
  };
  for (const Link& link : table.problem.links) {
    if (!holds_at(link, table.offsets[link.job] - table.offsets[link.other])) continue;
    const auto family = families.members_of(families.root_of(link.job));
    if (link.kind != Link::Kind::Alias || family.size() > kSmallFamily) {
      compare(link.job, link.other);
      continue;
    }
    for (const JobIndex other : family) {
      if (other < link.job || other == families.root_of(other)) compare(link.job, other);
    }
  }
  return shared;
}

}  // namespace

const char* Picture::colour_of(Bytes size) const {
  const auto doublings = [&](Bytes bytes) {
    return std::log2(static_cast<double>(bytes) / static_cast<double>(smallest));
  };
  const double share =
      largest > smallest ? doublings(size) / std::max(doublings(largest), 1e-9) : 0.5;
  return kSizeColours[std::lround(share * (kSizeColours.size() - 1))];
}

Picture compose_picture(const Table& table, const PoolAnalysis& pool, const PictureLimits& limits) {
  Picture picture;
  const JobList& jobs = table.jobs();
  if (jobs.empty()) return picture;
  picture.start = std::ranges::min(jobs, {}, &Job::lower).lower;
  const std::uint64_t duration =
      distance(picture.start, std::ranges::max(jobs, {}, &Job::upper).upper);
  picture.duration = static_cast<double>(duration);
  picture.largest = std::max<Bytes>(std::ranges::max(jobs, {}, &Job::size).size, 1);
  picture.smallest = picture.largest;
  for (const Job& job : jobs) {
    if (job.size > 0) picture.smallest = std::min(picture.smallest, job.size);
  }
  Bytes top = std::max({pool.findings.makespan, pool.findings.peak.load, Bytes{1}});
  if (pool.capacity && *pool.capacity / 4 <= top) top = std::max(top, *pool.capacity);
  picture.top = 1.06 * static_cast<double>(top);

  for (std::uint64_t at = 0; table.model && at < duration; ++at)
    picture.steps.push_back(printable(
        table.model->label_at(picture.start + static_cast<Time>(at)).substr(0, kLongestStep)));

  choose_shown(table, pool.findings, limits, picture);
  if (table.problem.is_solid()) {
    picture.load = bin_loads(jobs, picture.start, duration, limits.load_bins);
    return picture;
  }
  const Families families(table.problem);
  picture.load =
      bin_loads(load_over_time(table.problem, families), picture.start, duration, limits.load_bins);
  if (!picture.shown.empty()) picture.shared = find_shared(table, families, picture.shown);
  return picture;
}

}  // namespace idealloc
