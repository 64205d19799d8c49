# The hosts keep the system's malloc, and every call that their source makes.
add_compile_options(-O1 -g -fno-builtin -fno-sanitize=all -Wno-unused-result
  $<$<OR:$<COMPILE_LANG_AND_ID:C,GNU>,$<COMPILE_LANG_AND_ID:CXX,GNU>>:-fno-allocation-dce>)
add_compile_definitions(_GNU_SOURCE)
add_link_options(-fno-sanitize=all LINKER:-z,now)
set(CMAKE_CXX_VISIBILITY_PRESET default)

foreach(host calls endings files loader processes)
  add_executable(host-${host} ${host}.c)
  target_link_libraries(host-${host} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
endforeach()
add_library(host-full-disk MODULE full_disk.c)
add_library(host-plugin SHARED plugin.cpp)
add_executable(host-operators operators.cpp)
target_link_libraries(host-operators PRIVATE host-plugin)
target_compile_options(host-operators PRIVATE -fsized-deallocation)
