/* The C interface. The C++ headers beside this one say more about each field. */
#ifndef IDEALLOC_IDEALLOC_H
#define IDEALLOC_IDEALLOC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct idealloc_job {
  int64_t lower;
  int64_t upper; /* Exclusive. */
  int64_t size;
  int64_t alignment; /* 1 for none. */
} idealloc_job;

typedef struct idealloc_pin {
  uint32_t job;
  int64_t offset;
} idealloc_pin;

typedef struct idealloc_problem {
  const idealloc_job* jobs;
  size_t job_count;
  const idealloc_pin* pins;
  size_t pin_count;
  int64_t start_address;
} idealloc_problem;

/* Start from idealloc_default_options(). A negative limit means none. */
typedef struct idealloc_options {
  const char* algorithm;
  int64_t capacity;
  int64_t max_fragmentation;
  int64_t iterations;
  double time_limit_seconds;
  uint64_t seed;
  unsigned threads;          /* 0 uses every core. */
  const int64_t* warm_start; /* Null, or a valid plan. */
  /* Both may be null, and may be called from any thread. */
  void (*progress)(void* context, int64_t makespan, int64_t lower_bound);
  int (*cancelled)(void* context);
  void* context;
} idealloc_options;

typedef enum idealloc_status {
  IDEALLOC_OK = 0,
  IDEALLOC_IMPOSSIBLE = 1, /* No plan fits the capacity. The offsets are still a valid plan. */
  IDEALLOC_NOT_FOUND = 2,  /* None was found that does. Likewise. */
  IDEALLOC_INVALID_PLAN = 3,
  IDEALLOC_BAD_INPUT = 4,
  IDEALLOC_OUT_OF_RESOURCES = 5
} idealloc_status;

typedef struct idealloc_result {
  int64_t makespan;
  int64_t max_load;    /* Only from idealloc_plan, like the next. */
  int64_t lower_bound; /* The plan is proven optimal if this equals the makespan. */
  char message[256];   /* Why the input or the plan is bad. */
} idealloc_result;

/* Gaps, views and overlaps. Its layout is hidden, so that it can grow. */
typedef struct idealloc_constraints idealloc_constraints;

#pragma GCC visibility push(default)

idealloc_options idealloc_default_options(void);

/* Writes job_count offsets. `options` and `result` may be null. */
idealloc_status idealloc_plan(const idealloc_problem* problem, const idealloc_options* options,
                              int64_t* offsets, idealloc_result* result);

/* A negative capacity means none. `result` may be null. */
idealloc_status idealloc_validate(const idealloc_problem* problem, const int64_t* offsets,
                                  int64_t capacity, idealloc_result* result);

/* Null if there is no memory. */
idealloc_constraints* idealloc_constraints_create(void);
void idealloc_constraints_destroy(idealloc_constraints* constraints);

/* These fail only for a null pointer or for want of memory. The rest is checked when it is used. */
idealloc_status idealloc_add_gap(idealloc_constraints* constraints, uint32_t job, int64_t lower,
                                 int64_t upper, int64_t low, int64_t high);
idealloc_status idealloc_add_alias(idealloc_constraints* constraints, uint32_t job, uint32_t host,
                                   int64_t offset);
idealloc_status idealloc_add_in_place(idealloc_constraints* constraints, uint32_t job,
                                      uint32_t other);
idealloc_status idealloc_add_overlap(idealloc_constraints* constraints, uint32_t job,
                                     uint32_t other, int64_t distance);

/* As idealloc_plan and idealloc_validate. `constraints` may be null. */
idealloc_status idealloc_plan_with(const idealloc_problem* problem,
                                   const idealloc_constraints* constraints,
                                   const idealloc_options* options, int64_t* offsets,
                                   idealloc_result* result);
idealloc_status idealloc_validate_with(const idealloc_problem* problem,
                                       const idealloc_constraints* constraints,
                                       const int64_t* offsets, int64_t capacity,
                                       idealloc_result* result);

/* Chooses each job's memory too; see memories.h. The capacities are the fastest first. `traffic`
   may be null. `memory_of` has, for each job, its memory or -1, and gets the memory that is chosen.
   The result has the sum of the makespans, and says what is short. */
idealloc_status idealloc_plan_in_memories(const idealloc_problem* problem,
                                          const idealloc_constraints* constraints,
                                          const int64_t* capacities, size_t memory_count,
                                          const int64_t* traffic, const idealloc_options* options,
                                          int* memory_of, int64_t* offsets,
                                          idealloc_result* result);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
