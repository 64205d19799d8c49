// A problem as the algorithms see it: time cut into sections, and pins turned into
// obstacles.
//
// A new section starts wherever a death follows a birth. Conflicts stay as they were, every job
// is live in at least one section, and there are no more sections than jobs.
//
//     a  [-----------)
//     b     [---)
//     c            [-------)      a = [0, 2)   b = [0, 1)   c = [1, 3)   d = [2, 3)
//     d                 [-)
//        |   0  |  1 |  2  |
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/jobs/job.h"
#include "core/jobs/sweep.h"

namespace idealloc {

using Section = std::uint32_t;
using Offsets = std::vector<Bytes>;

// Some methods add up waste without checking for overflow. They run only on loads below this.
inline constexpr Bytes kMostUncheckedBytes = Bytes{1} << 56;

// The sections from `first` up to, but without, `end`.
struct Span {
  Section first = 0;
  Section end = 0;

  Section length() const { return end - first; }
  bool covers(Section section) const { return first <= section && section < end; }
  bool meets(Span other) const { return first < other.end && other.first < end; }
  bool holds(Span other) const { return first <= other.first && other.end <= end; }
  Span joined(Span other) const { return {std::min(first, other.first), std::max(end, other.end)}; }
  bool operator==(const Span&) const = default;
};

// The addresses from `low` up to, but without, `high`.
struct Range {
  Bytes low;
  Bytes high;
};

// A job that is not pinned, with its lifetime in sections.
struct FreeJob : Span {
  Bytes size = 0;

  float area() const { return static_cast<float>(size) * static_cast<float>(length()); }
};

// Bytes that are taken.
struct Obstacle : Span {
  Bytes low = 0;
  Bytes high = 0;
};

// A job that is no rectangle: the bytes that it takes, counted from its offset. Its span and size
// enclose them.
//
//           +-----+
//     +--+  |     +----+     three pieces; the last starts above the offset, and so is "raised"
//     |  |  |     +----+
//     +--+  +-----+
struct Outline {
  std::vector<Obstacle> pieces;  // In order of time, and none at the same time. None for a solid.
  Bytes phase = 0;               // Its alignment is that of the byte this far above its offset.
};

struct Instance {
  std::vector<FreeJob> jobs;
  std::vector<Bytes> alignments;    // One per job, or none if all are 1.
  std::vector<Obstacle> obstacles;  // By ascending `low`.
  std::uint64_t base = 0;           // The address of offset 0.
  Section sections = 0;
  std::vector<Outline> outlines = {};  // One per job, or none if all are solid.

  JobIndex size() const { return static_cast<JobIndex>(jobs.size()); }
  bool is_plain() const { return alignments.empty() && obstacles.empty(); }
  bool is_shaped() const { return !outlines.empty(); }
  bool is_solid(JobIndex job) const { return outlines.empty() || outlines[job].pieces.empty(); }
  Bytes alignment(JobIndex job) const { return alignments.empty() ? 1 : alignments[job]; }

  // The least offset, from `offset` on, that suits the job's alignment.
  Bytes align(JobIndex job, Bytes offset) const {
    if (alignments.empty()) return offset;
    const auto unit = static_cast<std::uint64_t>(alignments[job]);
    std::uint64_t excess = (base + static_cast<std::uint64_t>(offset)) % unit;
    if (is_shaped()) excess = (excess + static_cast<std::uint64_t>(outlines[job].phase)) % unit;
    return excess == 0 ? offset : saturating_add(offset, static_cast<Bytes>(unit - excess));
  }

  // Calls visit(piece) for what the job takes when it lies at `offset`.
  template <typename Visit>
  void for_each_piece(JobIndex job, Bytes offset, Visit visit) const {
    if (is_solid(job)) return visit(Obstacle{jobs[job], offset, offset + jobs[job].size});
    for (const Obstacle& piece : outlines[job].pieces)
      visit(Obstacle{piece, offset + piece.low, offset + piece.high});
  }
};

// Offsets for an instance's jobs. Obstacles do not count towards the makespan.
struct Placement {
  Offsets offsets;
  Bytes makespan = kMaxBytes;  // kMaxBytes: there is none, or it overflowed.

  bool exists() const { return makespan != kMaxBytes; }
};

Placement placement_of(const Instance& instance, Offsets offsets);

// Sets span_of(index) to each lifetime in sections, and returns the number of sections.
template <typename Lower, typename Upper, typename SpanOf>
Section cut_sections(std::size_t count, Lower lower, Upper upper, SpanOf span_of) {
  Section sections = 0;
  bool after_birth = false;
  sweep(
      count, lower, upper,
      [&](JobIndex job) {
        span_of(job).first = sections;
        after_birth = true;
      },
      [&](JobIndex job) {
        sections += after_birth ? 1 : 0;
        after_birth = false;
        span_of(job).end = sections;
      });
  return sections;
}

// Renumbers the sections from 0, with as few as the jobs and obstacles need.
void recut_sections(Instance& instance);

// Clears the alignments if every plan meets them anyway, since all sizes and obstacles are
// multiples of them. That is so only while each job lies at 0, on top of something, or at a
// multiple of makespan_step.
void drop_implied_alignments(Instance& instance);

// The instance with only these jobs, in this order, and no obstacles.
Instance select_jobs(const Instance& instance, std::span<const JobIndex> jobs);

// The same with the obstacles, and with as few sections as it needs.
Instance with_only(const Instance& instance, std::span<const JobIndex> jobs);

// For each job, whether it is live in any of the marked sections.
std::vector<bool> live_in_any(const Instance& instance, const std::vector<bool>& is_marked);

// A shaped instance's pieces as solid jobs, in order. Every plan of the one gives one of the
// other.
Instance pieces_of(const Instance& instance);

// The bytes of jobs in each section.
std::vector<Bytes> section_loads(std::span<const FreeJob> jobs, Section sections);
// With those of obstacles, as far as they lie below `ceiling`.
std::vector<Bytes> total_loads(const Instance& instance, Bytes ceiling = kMaxBytes);
// For each section, whether its load is above `limit`.
std::vector<bool> sections_above(const std::vector<Bytes>& loads, Bytes limit);

// The sum of the jobs' lengths in sections.
std::uint64_t total_length(const Instance& instance);

}  // namespace idealloc
