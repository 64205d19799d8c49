#include "planner/slots/chains.h"

#include <cassert>

#include "core/jobs/sweep.h"
#include "core/system/parallel.h"
#include "planner/slots/timeline.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr std::size_t kBlockJobs = PackedColumn::kBlockRows;
constexpr std::size_t kBatchBlocks = 64;
constexpr std::size_t kBatchJobs = kBatchBlocks * kBlockJobs;
// Chains cost about as much time as they save if they are this many times fewer than the jobs.
constexpr std::size_t kLeastShortening = 2;
// Once they are made, they are worth their memory if they spare this part of the jobs.
constexpr std::size_t kLeastSaved = 4;

std::size_t groups_of(std::size_t size, std::size_t count) { return (count + size - 1) / size; }

}  // namespace

// Links the jobs of one block at a time.
class Chains::Linker {
 public:
  explicit Linker(const JobList& jobs) : jobs_(jobs) {}

  Block link(std::size_t block) {
    const std::size_t first = block * kBlockJobs;
    const std::size_t end = std::min(jobs_.size(), first + kBlockJobs);
    const Time last_birth = jobs_[end - 1].lower;
    count_ = 0;
    latest_.fill(kNoChain);
    is_shared_.fill(false);
    jobs_.for_each(
        first, end, [&](JobIndex index, const Job& job) __attribute__((always_inline)) {
          const bool is_linked = job.upper <= last_birth && job.size <= Tuning::kLargestChainedJob;
          chain_of_job_[index - first] = is_linked ? extend_or_open(job) : open(job);
        });
    Block made{.first_in_batch = static_cast<JobIndex>(all_chains_.size()), .chains = count_};
    for (JobIndex at = 0; at < count_; ++at) {
      made.most_idle += is_shared_[at] ? chains_[at].size : 0;
      all_chains_.push_back(chains_[at]);
    }
    all_numbers_.append(std::span<const Number>(chain_of_job_).first(end - first),
                        [](Number chain) { return std::int64_t{chain}; });
    return made;
  }

  Batch finish() { return {all_chains_.finish(), std::move(all_numbers_)}; }

 private:
  using Number = std::uint16_t;
  static constexpr Number kNoChain = UINT16_MAX;
  static constexpr unsigned kHashBits = 10;
  static constexpr int kChainsTried = 4;

  [[gnu::always_inline]] Number open(const Job& job) {
    chains_[count_] = job;
    return static_cast<Number>(count_++);
  }

  [[gnu::always_inline]] Number extend_or_open(const Job& job) {
    Number& latest =
        latest_[static_cast<std::uint64_t>(job.size) * 0x9e3779b97f4a7c15 >> (64 - kHashBits)];
    if (latest == kNoChain) {
      latest = open(job);
      return next_[latest] = latest;
    }
    Number at = latest;
    for (int tried = 1;; ++tried, at = next_[at]) {
      Job& chain = chains_[at];
      if (chain.upper <= job.lower && chain.size == job.size && chain.alignment == job.alignment) {
        chain.upper = job.upper;
        is_shared_[at] = true;
        return latest = at;
      }
      if (tried == kChainsTried) break;
    }
    latest = open(job);
    next_[latest] = std::exchange(next_[at], latest);
    return latest;
  }

  const JobList& jobs_;
  JobWriter all_chains_;
  PackedColumn all_numbers_;

  // Of the present block.
  JobIndex count_ = 0;
  std::vector<Job> chains_{kBlockJobs};
  std::array<bool, kBlockJobs> is_shared_{};
  std::array<Number, kBlockJobs> chain_of_job_{};
  // The chains that may be extended form a ring for each hash of a size. A job tries the one that
  // was used last, and then a few of those that have waited longest.
  std::array<Number, 1 << kHashBits> latest_{};
  std::array<Number, kBlockJobs> next_{};
};

Chains::Chains(const PackedProblem& problem, bool is_wanted) : original_(problem) {
  if (!is_wanted || !problem.jobs.is_in_birth_order() || !problem.pins.empty() ||
      !is_worth_linking())
    return;
  link();
  join();
  unchain_near_peak();
  chained_ = {};
  std::size_t count = 0;
  for (const Block& block : blocks_) count += block.chains;
  if (count < jobs() - jobs() / kLeastSaved) {
    join();
    for (Batch& batch : batches_) batch.chains = {};
  } else {
    blocks_.clear();
    batches_.clear();
  }
}

// Whether linking would shorten the problem enough, judged by a sample of blocks.
bool Chains::is_worth_linking() const {
  constexpr std::size_t kSampled = 64;
  const std::size_t blocks = jobs() / kBlockJobs;
  if (blocks == 0) return false;
  Linker linker(original_.jobs);
  std::size_t chains = 0;
  for (std::size_t at = 0; at < kSampled; ++at)
    chains += linker.link(at * blocks / kSampled).chains;
  return kLeastShortening * chains <= kSampled * kBlockJobs;
}

void Chains::link() {
  blocks_.resize(groups_of(kBlockJobs, jobs()));
  batches_.resize(groups_of(kBatchJobs, jobs()));
  parallel_for(batches_.size(), [&](std::size_t at) {
    Linker linker(original_.jobs);
    const std::size_t end = std::min(blocks_.size(), (at + 1) * kBatchBlocks);
    for (std::size_t block = at * kBatchBlocks; block < end; ++block)
      blocks_[block] = linker.link(block);
    batches_[at] = linker.finish();
  });
}

std::size_t Chains::block_of(std::size_t chain) const {
  return std::ranges::upper_bound(blocks_, chain, {}, &Block::first) - blocks_.begin() - 1;
}

// Fills `chained_`, which is empty, with the blocks' chains.
void Chains::join() {
  assert(chained_.jobs.empty());
  JobIndex count = 0;
  for (Block& block : blocks_) block.first = std::exchange(count, count + block.chains);
  chained_.start_address = original_.start_address;
  std::vector<JobList> parts(groups_of(kBatchJobs, count));
  parallel_for(parts.size(), [&](std::size_t part) {
    JobWriter writer;
    const std::size_t end = std::min<std::size_t>(count, (part + 1) * kBatchJobs);
    for (std::size_t next = part * kBatchJobs, at = block_of(next); next < end; ++at) {
      const Block& block = blocks_[at];
      const std::size_t taken = std::min<std::size_t>(end, block.first + block.chains) - next;
      const std::size_t from =
          (block.is_chained ? block.first_in_batch : at * kBlockJobs) + next - block.first;
      const JobList& source =
          block.is_chained ? batches_[at / kBatchBlocks].chains : original_.jobs;
      source.for_each(from, from + taken, [&](JobIndex, const Job& job) { writer.push_back(job); });
      next += taken;
    }
    parts[part] = writer.finish();
  });
  for (JobList& part : parts) chained_.jobs.append(std::move(part));
}

// A block's true peak is at most `most_idle` below that of its chains. So max load is at least the
// greatest of those differences, and a block that stays below that cannot hold it.
void Chains::unchain_near_peak() {
  // Padded to each job's alignment, which is the most that a common one can add.
  struct Load {
    Bytes plain = 0;
    Bytes padded = 0;
  };
  const std::vector<Stretch> stretches = cut_into_stretches(chained_.jobs, {});
  std::vector<std::vector<Load>> peaks(stretches.size());  // Of each one's blocks.
  parallel_for(stretches.size(), [&](std::size_t at) {
    Load load;
    const auto enter = [&](JobIndex, const Job& job) __attribute__((always_inline)) {
      const Load of_job{job.size, padded_to(job.alignment, job.size)};
      load = {load.plain + of_job.plain, load.padded + of_job.padded};
      return of_job;
    };
    const Block* next_block = &blocks_[block_of(stretches[at].first)];
    JobIndex block_end = 0;
    const auto birth = [&](JobIndex index, const Job& job) __attribute__((always_inline)) {
      if (index >= block_end) [[unlikely]] {
        block_end = next_block->first + next_block->chains;
        ++next_block;
        peaks[at].emplace_back();
      }
      const Load of_job = enter(index, job);
      Load& peak = peaks[at].back();
      peak = {std::max(peak.plain, load.plain), std::max(peak.padded, load.padded)};
      return of_job;
    };
    sweep(chained_.jobs, {}, stretches[at], enter, birth, [&](const Load& of_job, Time) {
      load = {load.plain - of_job.plain, load.padded - of_job.padded};
    });
  });
  const auto for_each_peak = [&](auto visit) {
    for (std::size_t at = 0; at < stretches.size(); ++at) {
      std::size_t block = block_of(stretches[at].first);
      for (const Load& peak : peaks[at]) visit(blocks_[block++], peak);
    }
  };
  Bytes least_max_load = 0;
  for_each_peak([&](const Block& block, const Load& peak) {
    least_max_load = std::max(least_max_load, peak.plain - block.most_idle);
  });
  for_each_peak([&](Block& block, const Load& peak) {
    block.is_chained &= peak.padded + Tuning::kSlackPerIdleByte * block.most_idle < least_max_load;
  });
  for (std::size_t at = 0; at < blocks_.size(); ++at) {
    if (!blocks_[at].is_chained)
      blocks_[at].chains = static_cast<JobIndex>(std::min(kBlockJobs, jobs() - at * kBlockJobs));
  }
}

PackedColumn Chains::spread(PackedColumn offsets) && {
  assert(offsets.size() == problem().jobs.size());
  if (blocks_.empty()) return offsets;
  chained_ = {};
  std::vector<PackedColumn> parts(batches_.size());
  parallel_for(parts.size(), [&](std::size_t at) {
    const PackedColumn& chain_of_job = batches_[at].chain_of_job;
    std::vector<Bytes> of_chains(kBlockJobs);
    std::vector<Bytes> of_jobs(kBlockJobs);
    for (std::size_t first = 0; first < chain_of_job.size(); first += kBlockJobs) {
      const Block& block = blocks_[at * kBatchBlocks + first / kBlockJobs];
      for (JobIndex chain = 0; chain < block.chains; ++chain)
        of_chains[chain] = offsets[block.first + chain];
      const std::size_t count = std::min(kBlockJobs, chain_of_job.size() - first);
      const PackedColumn::View chain_of = chain_of_job.view_around(first);
      for (std::size_t job = 0; job < count; ++job)
        of_jobs[job] = of_chains[block.is_chained ? chain_of[job] : job];
      parts[at].append(std::span(of_jobs).first(count));
    }
  });
  PackedColumn all;
  for (PackedColumn& part : parts) all.append(std::move(part));
  return all;
}

}  // namespace idealloc
