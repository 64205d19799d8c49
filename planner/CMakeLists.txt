add_library(idealloc_planner STATIC)
idealloc_add_sources(idealloc_planner *.cpp)
target_link_libraries(idealloc_planner PUBLIC idealloc_validator)

# The public library is the C and C++ interfaces in api/, with all that they need.
add_library(idealloc SHARED $<TARGET_OBJECTS:idealloc_planner>)
add_library(idealloc::idealloc ALIAS idealloc)
target_include_directories(idealloc INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A C program's project has no C++ compiler to ask for a standard.
target_compile_features(idealloc PUBLIC $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
target_link_libraries(idealloc PRIVATE idealloc_validator)
target_link_options(idealloc PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
set_target_properties(idealloc PROPERTIES
  LINKER_LANGUAGE CXX VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
