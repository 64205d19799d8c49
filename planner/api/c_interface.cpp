#include <algorithm>
#include <cstdio>

#include "idealloc/idealloc.h"
#include "idealloc/memories.h"
#include "idealloc/validate.h"

struct idealloc_constraints : idealloc::Constraints {};

namespace idealloc {
namespace {

Problem to_problem(const idealloc_problem* from, const std::int64_t* offsets) {
  if (from == nullptr || (from->job_count > 0 && (from->jobs == nullptr || offsets == nullptr)) ||
      (from->pin_count > 0 && from->pins == nullptr)) {
    throw Error("the problem, its jobs or pins, or the offsets are null");
  }
  Problem problem{{}, {}, from->start_address};
  problem.jobs.reserve(from->job_count);
  for (const idealloc_job& job : std::span(from->jobs, from->job_count))
    problem.jobs.push_back({job.lower, job.upper, job.size, job.alignment});
  for (const idealloc_pin& pin : std::span(from->pins, from->pin_count))
    problem.pins.push_back({pin.job, pin.offset});
  return problem;
}

template <typename Number>
std::optional<Number> unless_negative(Number number) {
  return number < 0 ? std::nullopt : std::optional(number);
}

Options to_options(const idealloc_options& from, std::size_t jobs) {
  Options options;
  if (from.algorithm != nullptr) options.algorithm = from.algorithm;
  options.capacity = unless_negative(from.capacity);
  options.max_fragmentation = unless_negative(from.max_fragmentation);
  options.iterations = unless_negative(from.iterations);
  options.time_limit_seconds = unless_negative(from.time_limit_seconds);
  options.seed = from.seed;
  options.threads = from.threads;
  if (from.warm_start != nullptr)
    options.warm_start.assign(from.warm_start, from.warm_start + jobs);
  if (from.progress != nullptr) {
    options.progress = [from](const Progress& now) {
      from.progress(from.context, now.makespan, now.lower_bound);
    };
  }
  if (from.cancelled != nullptr)
    options.cancelled = [from] { return from.cancelled(from.context) != 0; };
  return options;
}

idealloc_status refuse(idealloc_result& result, idealloc_status status, const char* message) {
  std::snprintf(result.message, sizeof result.message, "%s", message);
  return status;
}

idealloc_status status_of(Fit fit) {
  if (fit == Fit::Fits) return IDEALLOC_OK;
  return fit == Fit::Impossible ? IDEALLOC_IMPOSSIBLE : IDEALLOC_NOT_FOUND;
}

// No exception may cross into C.
template <typename Call>
idealloc_status guarded(idealloc_result* wanted, Call call) noexcept {
  idealloc_result unwanted;
  idealloc_result& result = wanted != nullptr ? *wanted : unwanted;
  result = {};
  try {
    return call(result);
  } catch (const Error& error) {
    return refuse(result, IDEALLOC_BAD_INPUT, error.what());
  } catch (const std::exception& error) {
    return refuse(result, IDEALLOC_OUT_OF_RESOURCES, error.what());
  }
}

template <typename Add>
idealloc_status add_to(idealloc_constraints* constraints, Add add) {
  if (constraints == nullptr) return IDEALLOC_BAD_INPUT;
  return guarded(nullptr, [&](idealloc_result&) {
    add();
    return IDEALLOC_OK;
  });
}

Constraints or_none(const Constraints* constraints) {
  return constraints != nullptr ? *constraints : Constraints();
}

}  // namespace
}  // namespace idealloc

idealloc_constraints* idealloc_constraints_create() try {
  return new idealloc_constraints;
} catch (const std::bad_alloc&) {
  return nullptr;
}

void idealloc_constraints_destroy(idealloc_constraints* constraints) { delete constraints; }

idealloc_status idealloc_add_gap(idealloc_constraints* constraints, uint32_t job, int64_t lower,
                                 int64_t upper, int64_t low, int64_t high) {
  return idealloc::add_to(constraints, [=] { constraints->add_gap(job, lower, upper, low, high); });
}

idealloc_status idealloc_add_alias(idealloc_constraints* constraints, uint32_t job, uint32_t host,
                                   int64_t offset) {
  return idealloc::add_to(constraints, [=] { constraints->add_alias(job, host, offset); });
}

idealloc_status idealloc_add_in_place(idealloc_constraints* constraints, uint32_t job,
                                      uint32_t other) {
  return idealloc::add_to(constraints, [=] { constraints->add_in_place(job, other); });
}

idealloc_status idealloc_add_overlap(idealloc_constraints* constraints, uint32_t job,
                                     uint32_t other, int64_t distance) {
  return idealloc::add_to(constraints, [=] { constraints->add_overlap(job, other, distance); });
}

idealloc_options idealloc_default_options() {
  return {"auto", -1, -1, -1, -1, 0, 0, nullptr, nullptr, nullptr, nullptr};
}

idealloc_status idealloc_plan(const idealloc_problem* problem, const idealloc_options* options,
                              int64_t* offsets, idealloc_result* result) {
  return idealloc_plan_with(problem, nullptr, options, offsets, result);
}

idealloc_status idealloc_plan_with(const idealloc_problem* problem,
                                   const idealloc_constraints* constraints,
                                   const idealloc_options* options, int64_t* offsets,
                                   idealloc_result* result) {
  using namespace idealloc;
  return guarded(result, [&](idealloc_result& out) {
    const Problem converted = to_problem(problem, offsets);
    const Plan made =
        plan_with(converted, or_none(constraints),
                  to_options(options != nullptr ? *options : idealloc_default_options(),
                             converted.jobs.size()));
    std::ranges::copy(made.offsets, offsets);
    out = {made.makespan, made.max_load, made.lower_bound, {}};
    return status_of(made.fit);
  });
}

idealloc_status idealloc_plan_in_memories(const idealloc_problem* problem,
                                          const idealloc_constraints* constraints,
                                          const int64_t* capacities, size_t memory_count,
                                          const int64_t* traffic, const idealloc_options* options,
                                          int* memory_of, int64_t* offsets,
                                          idealloc_result* result) {
  using namespace idealloc;
  return guarded(result, [&](idealloc_result& out) {
    const Problem converted = to_problem(problem, offsets);
    const std::size_t jobs = converted.jobs.size();
    if (capacities == nullptr || (jobs > 0 && memory_of == nullptr))
      throw Error("the capacities, or the jobs' memories, are null");
    Memories memories{{capacities, capacities + memory_count}, {}, {memory_of, memory_of + jobs}};
    if (traffic != nullptr) memories.traffic.assign(traffic, traffic + jobs);
    const MemoryPlan made = plan_in_memories(
        converted, or_none(constraints), memories,
        to_options(options != nullptr ? *options : idealloc_default_options(), jobs));
    std::ranges::copy(made.offsets, offsets);
    std::ranges::copy(made.memory_of, memory_of);
    for (const Bytes makespan : made.makespans)
      out.makespan += std::min(makespan, INT64_MAX - out.makespan);
    return refuse(out, status_of(made.fit), made.refusal.c_str());
  });
}

idealloc_status idealloc_validate(const idealloc_problem* problem, const int64_t* offsets,
                                  int64_t capacity, idealloc_result* result) {
  return idealloc_validate_with(problem, nullptr, offsets, capacity, result);
}

idealloc_status idealloc_validate_with(const idealloc_problem* problem,
                                       const idealloc_constraints* constraints,
                                       const int64_t* offsets, int64_t capacity,
                                       idealloc_result* result) {
  using namespace idealloc;
  return guarded(result, [&](idealloc_result& out) {
    const Problem converted = to_problem(problem, offsets);
    const Verdict verdict =
        validate_with(converted, or_none(constraints), {offsets, converted.jobs.size()},
                      unless_negative(capacity));
    out.makespan = verdict.makespan;
    return verdict.valid ? IDEALLOC_OK : refuse(out, IDEALLOC_INVALID_PLAN, verdict.reason.c_str());
  });
}
