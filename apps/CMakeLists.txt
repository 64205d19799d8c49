add_library(idealloc_apps STATIC)
idealloc_add_sources(idealloc_apps pipeline/*.cpp trials/*.cpp commands/support/*.cpp)
target_sources(idealloc_apps PRIVATE ${PROJECT_SOURCE_DIR}/tracer/pages/page_scanner.cpp)
target_link_libraries(idealloc_apps PUBLIC idealloc_analyzer Boost::program_options)
file(RELATIVE_PATH installed_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(idealloc_apps
  PUBLIC IDEALLOC_VERSION="${PROJECT_VERSION}" PRIVATE IDEALLOC_LIBRARY_FOLDER="${installed_libraries}")
# An object of its own, so that the commands that only start a program do not link the planner.
set_source_files_properties(commands/support/flags.cpp PROPERTIES UNITY_GROUP flags)
set_source_files_properties(commands/support/drawings.cpp PROPERTIES UNITY_GROUP drawings)

foreach(command trace adapt plan analyze run tune)
  add_executable(idealloc-${command} commands/${command}.cpp huge_pages.cpp)
  target_link_libraries(idealloc-${command} PRIVATE idealloc_apps)
endforeach()
add_dependencies(idealloc-trace trace)
add_dependencies(idealloc-tune idealloc-trial)
add_dependencies(idealloc-run idealloc-replay)

if(IDEALLOC_BUILD_PYTHON)
  add_subdirectory(python)
endif()
