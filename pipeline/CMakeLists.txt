file(GLOB sources CONFIGURE_DEPENDS *.cpp)
idealloc_add_part(idealloc_pipeline ${sources})
target_link_libraries(idealloc_pipeline PUBLIC
  idealloc_adapter idealloc_analyzer_summary idealloc_models_read idealloc_models_search
  idealloc_planner_memories)
# An object of its own, so that only the commands that analyze load the libraries for debug information.
set_source_files_properties(analyze.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
