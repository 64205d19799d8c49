idealloc_add_part(idealloc_launch child.cpp preload.cpp)
target_link_libraries(idealloc_launch PUBLIC idealloc_command)

file(RELATIVE_PATH installed_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
target_compile_definitions(idealloc_launch PRIVATE IDEALLOC_LIBRARY_FOLDER="${installed_libraries}")
