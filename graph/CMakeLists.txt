idealloc_add_part(idealloc_graph reorder.cpp sharing.cpp step_costs.cpp timing.cpp)
target_link_libraries(idealloc_graph PUBLIC idealloc_core)
