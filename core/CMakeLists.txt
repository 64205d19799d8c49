idealloc_add_room(jobs)
target_include_directories(idealloc_core_jobs PUBLIC ${PROJECT_SOURCE_DIR}/include)
idealloc_add_room(constraints core_jobs)
idealloc_add_room(system)

if(IDEALLOC_BUILD_TOOLS)
  idealloc_add_room(text core_jobs fmt::fmt)
endif()
