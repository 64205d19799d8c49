idealloc_add_room(system Threads::Threads)
idealloc_add_room(jobs core_system)
target_include_directories(idealloc_core_jobs PUBLIC ${PROJECT_SOURCE_DIR}/include)
idealloc_add_room(constraints core_jobs)

if(IDEALLOC_BUILD_TOOLS)
  idealloc_add_room(text core_jobs fmt::fmt Boost::headers)
endif()
