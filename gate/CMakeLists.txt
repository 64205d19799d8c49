# Neither may use core/constraints, which is the planner's reading of the same rules.
idealloc_add_room(sweep core_jobs)
idealloc_add_room(rules gate_sweep)
