# idealloc_add_test(NAME [NEEDS THING...] COMMAND WORD...): it is skipped, by name, if one of the
# things is missing. support/needs says what those may be.
function(idealloc_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "NEEDS;COMMAND")
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/support/needs ${name} ${test_NEEDS} -- ${test_COMMAND})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT_MODIFICATION
    "PATH=path_list_prepend:${CMAKE_RUNTIME_OUTPUT_DIRECTORY};PYTHONPATH=set:${PROJECT_BINARY_DIR}/python")
endfunction()

find_package(doctest QUIET)
if(doctest_FOUND)
  add_library(test_support STATIC ${PROJECT_SOURCE_DIR}/traces/shapes.cpp)
  idealloc_add_sources(test_support support/*.cpp)
  target_compile_options(test_support PUBLIC $<$<CONFIG:Release>:-O1>)
  target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(test_support PUBLIC doctest::doctest idealloc_apps)
  target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
    SOURCE_DIR="${PROJECT_SOURCE_DIR}" BUILD_DIR="${PROJECT_BINARY_DIR}")
endif()
foreach(suite core validator adapter models planner analyzer tracer replay commands)
  if(doctest_FOUND)
    add_executable(test-${suite})
    idealloc_add_sources(test-${suite} ${suite}/*_test.cpp)
    set_target_properties(test-${suite} PROPERTIES UNITY_BUILD_MODE BATCH UNITY_BUILD_BATCH_SIZE 0)
    target_link_libraries(test-${suite} PRIVATE test_support $<$<STREQUAL:${suite},replay>:idealloc_tracer>)
    add_test(NAME ${suite} COMMAND test-${suite})
  else()
    idealloc_add_test(${suite} NEEDS doctest-dev COMMAND false)
  endif()
endforeach()
# The longest start first.
set_tests_properties(planner tracer PROPERTIES COST 2)
set_tests_properties(commands replay PROPERTIES COST 1)
add_subdirectory(tracer/hosts)
add_subdirectory(faulty)

add_executable(plan-without benchmarks/plan_without.cpp ${PROJECT_SOURCE_DIR}/apps/huge_pages.cpp)
target_link_libraries(plan-without PRIVATE idealloc_apps)
add_executable(time-library benchmarks/time_library.cpp)
target_link_libraries(time-library PRIVATE idealloc)
# Built here too, so that the linters see them.
add_library(consumers OBJECT library/consumer/main.c library/consumer/main.cpp
  library/constrained.c library/constrained.cpp)

set(here ${CMAKE_CURRENT_SOURCE_DIR})
idealloc_add_test(report NEEDS python:selenium
  COMMAND /usr/bin/python3 -B ${here}/analyzer/report/report_test.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
if(CMAKE_CXX_FLAGS MATCHES sanitize)
  return()
endif()

# scripts/test makes this environment, from requirements.txt.
set(python ${PROJECT_SOURCE_DIR}/build-venv/bin/python)
set(pytest ${python} -B -m pytest -q -p no:cacheprovider)
idealloc_add_test(runtime NEEDS ${python} COMMAND ${pytest} ${here}/runtime)
if(IDEALLOC_BUILD_PYTHON)
  idealloc_add_test(python NEEDS ${python} COMMAND ${pytest} ${here}/python)
endif()
# The benchmarks' scripts look for the commands in build/.
idealloc_add_test(scripts NEEDS ${PROJECT_SOURCE_DIR}/build/bin/leveldb-workload python:matplotlib /usr/bin/time
  COMMAND /usr/bin/python3 -B ${here}/scripts/measure_test.py)
idealloc_add_test(setup COMMAND ${here}/scripts/setup_test.sh ${PROJECT_SOURCE_DIR})
idealloc_add_test(package-installed NEEDS ninja help2man dpkg-shlibdeps file
  COMMAND ${here}/library/package_test.sh installed ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
idealloc_add_test(package-fetched NEEDS ninja git
  COMMAND ${here}/library/package_test.sh fetched ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
set_tests_properties(package-fetched PROPERTIES COST 3)
