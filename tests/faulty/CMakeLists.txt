# Each way out of idealloc, linked with a planner that spoils its plans as $FAULT says.
add_library(faulty_planner OBJECT planner.cpp)
target_link_libraries(faulty_planner PUBLIC idealloc_planner)
target_link_options(faulty_planner INTERFACE
  LINKER:--wrap=_ZN8idealloc11plan_packedERKNS_13PackedProblemERKNS_7OptionsERKNS_8DeadlineERKNS_12PackedColumnERKNS_6TuningE)

add_executable(faulty-plan)
target_link_libraries(faulty-plan PRIVATE faulty_planner idealloc_commands_plan)
add_executable(faulty-library library.cpp)
target_link_libraries(faulty-library PRIVATE faulty_planner idealloc_interface)
if(IDEALLOC_BUILD_PYTHON)
  idealloc_add_python_module(faulty-python ${PROJECT_BINARY_DIR}/faulty-python)
  target_link_libraries(faulty-python PRIVATE faulty_planner)
endif()

# A writer that goes around the gate must not compile.
add_library(writer-with-gate OBJECT writer.cpp)
add_library(writer-without-gate OBJECT EXCLUDE_FROM_ALL writer.cpp)
target_compile_definitions(writer-without-gate PRIVATE WITHOUT_GATE)
set_target_properties(writer-without-gate PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
foreach(writer writer-with-gate writer-without-gate)
  target_link_libraries(${writer} PRIVATE idealloc_adapter_csv)
endforeach()
add_test(NAME writer-without-gate COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target writer-without-gate)
set_tests_properties(writer-without-gate PROPERTIES
  PASS_REGULAR_EXPRESSION "output.h.*(No such file|not found)" RESOURCE_LOCK build-folder)
