idealloc_add_part(idealloc_planner
  algorithms.cpp automatic.cpp excerpt.cpp leeway.cpp bounds.cpp chains.cpp contour.cpp elementary.cpp fit_index.cpp
  fusion.cpp heuristics.cpp instance.cpp intake.cpp padding.cpp parts.cpp pass_workers.cpp plan.cpp
  portfolio.cpp ranks.cpp reduction.cpp reduction_workers.cpp search.cpp search_state.cpp
  iterate.cpp boxing/box.cpp boxing/boxing.cpp boxing/corollary_15.cpp boxing/lemma_1.cpp boxing/prelude.cpp boxing/theorem_2.cpp boxing/theorem_16.cpp boxing/unboxing.cpp
  search_worker.cpp squeeze_in_worker.cpp strategies.cpp indexed_instance.cpp skyline.cpp span_tree.cpp squeeze_in.cpp strategy.cpp window_worker.cpp)
target_link_libraries(idealloc_planner PUBLIC idealloc_core PRIVATE TBB::tbb)

if(IDEALLOC_BUILD_TOOLS)
  add_executable(idealloc-plan
    command/main.cpp command/outcome.cpp command/pool_planner.cpp command/terminal.cpp)
  target_link_libraries(idealloc-plan PRIVATE idealloc_planner idealloc_explain)
endif()
