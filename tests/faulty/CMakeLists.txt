# Each way out of idealloc, linked with a planner that spoils its plans as $FAULT says.
add_library(faulty_planner OBJECT planner.cpp)
target_link_libraries(faulty_planner PUBLIC idealloc_planner)
target_link_options(faulty_planner INTERFACE
  LINKER:--wrap=_ZN8idealloc11plan_packedERKNS_13PackedProblemERKNS_7OptionsERKNS_8DeadlineERKNS_12PackedColumnERKNS_6TuningE)

add_executable(faulty-plan ${PROJECT_SOURCE_DIR}/apps/commands/plan.cpp)
target_link_libraries(faulty-plan PRIVATE faulty_planner idealloc_apps)
add_executable(faulty-library library.cpp)
target_link_libraries(faulty-library PRIVATE faulty_planner)
if(IDEALLOC_BUILD_PYTHON)
  idealloc_add_python_module(faulty-python ${PROJECT_BINARY_DIR}/faulty-python)
  target_link_libraries(faulty-python PRIVATE faulty_planner)
endif()
