add_executable(idealloc-trace collect.cpp main.cpp)
idealloc_expose_headers(idealloc-trace PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(idealloc-trace PRIVATE idealloc_adapter_trace idealloc_launch idealloc_huge_pages)
add_dependencies(idealloc-trace trace)
