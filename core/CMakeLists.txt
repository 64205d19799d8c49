idealloc_add_part(idealloc_core
  alignment.cpp constraints.cpp cores.cpp events.cpp families.cpp gaps.cpp job.cpp links.cpp load.cpp
  order.cpp packed_column.cpp packed_problem.cpp)
target_include_directories(idealloc_core PUBLIC ${PROJECT_SOURCE_DIR}/include)

if(IDEALLOC_BUILD_TOOLS)
  idealloc_add_part(idealloc_command command.cpp progress_line.cpp text.cpp)
  add_library(idealloc_huge_pages INTERFACE)
  if(NOT CMAKE_CXX_FLAGS MATCHES sanitize)
    target_sources(idealloc_huge_pages INTERFACE huge_pages.cpp)
  endif()
  target_link_libraries(idealloc_command
    PUBLIC idealloc_core fmt::fmt
    PRIVATE Boost::program_options)
  target_compile_definitions(idealloc_command PRIVATE IDEALLOC_VERSION="${PROJECT_VERSION}")
endif()
