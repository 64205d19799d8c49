find_package(doctest REQUIRED)
find_package(Threads REQUIRED)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support})
target_compile_options(test_support PRIVATE $<$<CONFIG:Release>:-O1>)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC doctest::doctest idealloc_core_constraints idealloc_core_text)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
  SOURCE_DIR="${PROJECT_SOURCE_DIR}" BUILD_DIR="${PROJECT_BINARY_DIR}")

# idealloc_add_suite(FOLDER LIBRARY...): a doctest suite of the folder's *_test.cpp.
function(idealloc_add_suite folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  add_executable(test-${folder} ${sources})
  target_link_libraries(test-${folder} PRIVATE test_support ${ARGN})
  target_compile_options(test-${folder} PRIVATE $<$<CONFIG:Release>:-O1>)
  add_test(NAME ${folder} COMMAND test-${folder})
endfunction()

idealloc_add_suite(core idealloc_core_system)
idealloc_add_suite(gate idealloc_interface idealloc_analyzer_explain)
idealloc_add_suite(adapter idealloc_adapter idealloc_analyzer_explain)
idealloc_add_suite(models idealloc_models_read idealloc_adapter)
idealloc_add_suite(planner idealloc_interface idealloc_analyzer_explain idealloc_shapes Threads::Threads)
idealloc_add_suite(analyzer idealloc_analyzer_pictures idealloc_adapter)
idealloc_add_suite(tracer idealloc_analyzer_pictures idealloc_adapter)
idealloc_expose_headers(test-tracer PRIVATE ${PROJECT_SOURCE_DIR}/tracer/hooks)
idealloc_add_suite(replay idealloc_adapter idealloc_replay_arena idealloc_replay_following)
idealloc_add_suite(commands nlohmann_json::nlohmann_json)
add_subdirectory(tracer/hosts)
add_subdirectory(faulty)

add_executable(plan-without benchmarks/plan_without.cpp ${PROJECT_SOURCE_DIR}/core/huge_pages.cpp)
target_link_libraries(plan-without PRIVATE idealloc_commands_flags)
add_executable(time-library benchmarks/time_library.cpp)
target_link_libraries(time-library PRIVATE idealloc)

add_test(NAME report COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/analyzer/report/report_test.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
set_tests_properties(report PROPERTIES SKIP_RETURN_CODE 77)

# Built here too, so that the linters see them.
add_library(consumers OBJECT library/consumer/main.c library/consumer/main.cpp
  library/constrained.c library/constrained.cpp)
target_link_libraries(consumers PRIVATE idealloc)
set_target_properties(consumers PROPERTIES UNITY_BUILD OFF)
if(NOT CMAKE_CXX_FLAGS MATCHES sanitize)
  add_test(NAME scripts COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/scripts/measure_test.py)
  add_test(NAME runtime COMMAND ${PROJECT_SOURCE_DIR}/build-venv/bin/python -B -m pytest -q
    -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/runtime)
  set_tests_properties(runtime PROPERTIES ENVIRONMENT_MODIFICATION
    "PATH=path_list_prepend:${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
  add_test(NAME setup COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/scripts/setup_test.sh ${PROJECT_SOURCE_DIR})
  foreach(way installed fetched)
    add_test(NAME package-${way}
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/library/package_test.sh ${way} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
  endforeach()
  set_tests_properties(package-fetched PROPERTIES COST 3)
endif()
# The longest start first.
set_tests_properties(planner tracer PROPERTIES COST 2)
set_tests_properties(commands replay PROPERTIES COST 1)

if(IDEALLOC_BUILD_PYTHON)
  add_test(NAME python COMMAND ${PROJECT_SOURCE_DIR}/build-venv/bin/python -B -m pytest -q
    -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/python)
  set_tests_properties(python PROPERTIES ENVIRONMENT_MODIFICATION
    "PATH=path_list_prepend:${CMAKE_RUNTIME_OUTPUT_DIRECTORY};PYTHONPATH=set:${PROJECT_BINARY_DIR}/python")
endif()
