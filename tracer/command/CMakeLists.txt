add_executable(idealloc-trace child.cpp collect.cpp main.cpp preload.cpp)
idealloc_expose_headers(idealloc-trace PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(idealloc-trace PRIVATE idealloc_adapter_trace)
add_dependencies(idealloc-trace trace)

file(RELATIVE_PATH installed_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(idealloc-trace PRIVATE IDEALLOC_LIBRARY_FOLDER="${installed_libraries}")
