cmake_minimum_required(VERSION 3.22)
project(idealloc VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Static memory planning: trace, plan, verify")

option(IDEALLOC_BUILD_TOOLS "Build the commands and the tracer" ${PROJECT_IS_TOP_LEVEL})
option(IDEALLOC_BUILD_TESTS "Build the tests and workloads" ${PROJECT_IS_TOP_LEVEL})
option(IDEALLOC_BUILD_FUZZERS "Build the libFuzzer targets (needs clang)" OFF)
option(IDEALLOC_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# Fused multiply-adds would make plans differ between machines.
add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -ffp-contract=off)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)  # GCC 12 raises it falsely inside std::string.
endif()
if(IDEALLOC_WERROR)
  add_compile_options(-Werror)
endif()

include(cmake/Targets.cmake)

find_package(TBB REQUIRED)
if(IDEALLOC_BUILD_TOOLS)
  find_package(Boost REQUIRED CONFIG COMPONENTS program_options)
  find_package(fmt REQUIRED)
  find_package(nlohmann_json REQUIRED)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
  include(CheckIPOSupported)
  check_ipo_supported(RESULT IDEALLOC_HAVE_LTO LANGUAGES CXX)
endif()

add_subdirectory(core)
if(IDEALLOC_BUILD_TOOLS)
  add_subdirectory(tracer)
  add_subdirectory(adapter)
endif()
if(IDEALLOC_BUILD_TESTS)
  add_subdirectory(traces)
endif()
