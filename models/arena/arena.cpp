#include "models/arena/arena.h"

#include "core/jobs/order.h"

namespace idealloc {
namespace {

// TFLite Micro takes a variable into the head only if the plan gives it an offset.
bool is_in_head(const Graph& graph, const std::vector<Bytes>& given, TensorIndex index) {
  const Tensor& tensor = graph.tensors[index];
  return tensor.is_planned() ||
         (tensor.home == Tensor::Home::State && !given.empty() && given[index] != kNoOffset);
}

// Fills in the missing offsets, and returns the top. Of equal sizes, the later goes first.
Bytes place_largest_first(const std::vector<Job>& jobs, std::vector<Bytes>& offsets) {
  struct Placed {
    Bytes offset;
    Job job;
  };
  Order order = identity_order(jobs.size());
  std::ranges::reverse(order);
  sort_by(order,
          [&](JobIndex at) { return offsets[at] == kNoOffset ? -jobs[at].size : INT64_MIN / 2; });
  std::vector<Placed> placed;
  Bytes top = 0;
  for (const JobIndex at : order) {
    const Job& job = jobs[at];
    Bytes& offset = offsets[at];
    if (offset == kNoOffset) {
      offset = 0;
      for (const Placed& other : placed) {
        if (other.offset >= offset + job.size) break;
        if (conflict(job, other.job)) offset = std::max(offset, other.offset + other.job.size);
      }
    }
    placed.insert(std::ranges::upper_bound(placed, offset, {}, &Placed::offset), {offset, job});
    top = std::max(top, offset + job.size);
  }
  return top;
}

}  // namespace

TensorProblem::TensorProblem(const Model& model, const Timing& timing, Reuse reuse) {
  const Graph& graph = model.graph;
  const SharingRules rules{reuse, model.options.keep_inputs};
  const Uses uses(graph, rules);
  std::vector<Lifetime> lifetimes = timing.tensors;
  for (const TensorIndex input : graph.subgraphs[0].inputs) {
    if (rules.keep_inputs) lifetimes[input] = timing.whole_run();
  }
  const bool has_workspaces = model.accelerator && model.has_foreign_plan();
  Order job_of(graph.tensors.size());
  for (TensorIndex index = 0; index < graph.tensors.size(); ++index) {
    if (!is_in_head(graph, model.offsets, index)) continue;
    const Tensor& tensor = graph.tensors[index];
    const Job job = (tensor.is_planned() ? lifetimes[index] : timing.whole_run())
                        .job(tensor.size(), tensor.alignment);
    job_of[index] = static_cast<JobIndex>(tensors.size());
    const bool is_workspace =
        has_workspaces && std::ranges::count(model.accelerator->workspaces, index) > 0;
    if (!uses[index].is_named || is_workspace)
      problem.gaps[job_of[index]] = {{job.lower, job.upper, 0, 0}};
    tensors.push_back(index);
    problem.jobs.push_back(job);
  }
  sharing = find_sharing(graph, uses);
  for (TensorLink& one : sharing) {
    one.link.job = job_of[one.link.job];
    one.link.other = job_of[one.link.other];
    problem.links.push_back(one.link);
  }
}

void TensorProblem::keep_links_used_by(const PackedColumn& offsets) {
  std::erase_if(sharing, [&](const TensorLink& one) {
    const Bytes rise = offsets[one.link.job] - offsets[one.link.other];
    return !holds_at(one.link, rise) || -rise >= problem.jobs[one.link.job].size;
  });
  problem.links.clear();
  for (const TensorLink& one : sharing) problem.links.push_back(one.link);
}

std::vector<Scratch> scratch_of(const Graph& graph, const Timing& timing, BuildIndex build) {
  std::vector<Scratch> all;
  for (std::size_t index = 0; index < graph.subgraphs.size(); ++index) {
    const std::vector<Operator>& operators = graph.subgraphs[index].operators;
    for (std::size_t position = 0; position < operators.size(); ++position) {
      const Kernel& kernel = operators[position].kernel(build);
      for (std::size_t at = 0; at < kernel.scratch.size(); ++at) {
        const Bytes size = aligned_size(kernel.scratch[at]);
        all.push_back({timing.operators[index][position].job(size),
                       std::max(size, at == 0 ? aligned_size(kernel.first_scratch_used) : 0),
                       {index, position}});
      }
    }
  }
  return all;
}

Arena lay_out(const Graph& graph, const Timing& timing, const std::vector<Bytes>& given,
              BuildIndex build) {
  std::vector<Job> jobs;
  std::vector<Bytes> offsets;
  for (TensorIndex index = 0; index < graph.tensors.size(); ++index) {
    if (!is_in_head(graph, given, index)) continue;
    jobs.push_back(timing.tensors[index].job(graph.tensors[index].size()));
    offsets.push_back(given.empty() ? kNoOffset : given[index]);
  }
  const std::vector<Scratch> scratch = scratch_of(graph, timing, build);
  for (const Scratch& one : scratch) jobs.push_back(one.job);
  offsets.resize(jobs.size(), kNoOffset);
  Arena arena;
  arena.head = place_largest_first(jobs, offsets);
  auto next = offsets.begin();
  for (TensorIndex index = 0; index < graph.tensors.size(); ++index)
    arena.offsets.push_back(is_in_head(graph, given, index) ? *next++ : kNoOffset);
  arena.scratch_offsets.assign(next, offsets.end());
  arena.reach = arena.head;
  for (std::size_t at = 0; at < scratch.size(); ++at) {
    if (scratch[at].used == scratch[at].job.size) continue;
    const Bytes low = arena.scratch_offsets[at];
    const Bytes high = low + scratch[at].used;
    arena.reach = std::max(arena.reach, high);
    for (std::size_t tensor = 0; tensor < jobs.size() - scratch.size(); ++tensor) {
      arena.is_corrupt |= conflict(jobs[tensor], scratch[at].job) && offsets[tensor] < high &&
                          low < offsets[tensor] + jobs[tensor].size;
    }
  }
  return arena;
}

}  // namespace idealloc
