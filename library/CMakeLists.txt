# As objects, so that the tests can link them with a planner that is faulty on purpose.
add_library(idealloc_interface OBJECT c_interface.cpp plan.cpp validate.cpp)
target_link_libraries(idealloc_interface PUBLIC idealloc_planner_memories idealloc_gate_rules)

add_library(idealloc SHARED)
add_library(idealloc::idealloc ALIAS idealloc)
target_include_directories(idealloc PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A C program's project has no C++ compiler to ask for a standard.
target_compile_features(idealloc PUBLIC $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
target_link_libraries(idealloc PRIVATE idealloc_interface)
target_link_options(idealloc PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(idealloc PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
