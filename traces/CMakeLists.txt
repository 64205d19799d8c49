find_library(LEVELDB_LIBRARY leveldb REQUIRED)

# idealloc_add_workload(NAME SOURCE LIBRARY): a program to trace, so it keeps the system's malloc.
function(idealloc_add_workload name source library)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ${library})
  target_compile_options(${name} PRIVATE -g -fno-sanitize=all)
  target_link_options(${name} PRIVATE -fno-sanitize=all)
endfunction()

idealloc_add_workload(leveldb-workload leveldb_workload.cpp ${LEVELDB_LIBRARY})
idealloc_add_workload(churn-workload churn_workload.cpp Threads::Threads)
idealloc_add_workload(pages-workload pages_workload.c ${CMAKE_DL_LIBS})
target_compile_options(pages-workload PRIVATE -fno-builtin)

idealloc_add_part(idealloc_shapes shapes.cpp)
target_link_libraries(idealloc_shapes PUBLIC idealloc_core_jobs)
add_executable(generate-problem generate.cpp)
target_link_libraries(generate-problem PRIVATE idealloc_shapes idealloc_commands_line)
