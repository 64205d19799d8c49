file(GLOB sources CONFIGURE_DEPENDS *.cpp)
idealloc_add_part(idealloc_pipeline ${sources})
target_link_libraries(idealloc_pipeline PUBLIC
  idealloc_adapter idealloc_analyzer_summary idealloc_models_read idealloc_models_search)
