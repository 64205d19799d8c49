find_library(ZSTD_STATIC libzstd.a REQUIRED)
# LLVM has a libunwind.h too, but not this. scripts/setup may have unpacked it in build-deps.
find_path(LIBUNWIND_HEADERS libunwind-common.h REQUIRED
  HINTS ${PROJECT_SOURCE_DIR}/build-deps/usr/include PATH_SUFFIXES ${CMAKE_LIBRARY_ARCHITECTURE})

add_library(idealloc_tracer_format INTERFACE)
idealloc_expose_headers(idealloc_tracer_format INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/format)

idealloc_compile_for_preloading()
idealloc_add_room(system tracer_format)
idealloc_add_room(recording tracer_system ${ZSTD_STATIC})
idealloc_add_room(stacks tracer_recording)
target_include_directories(idealloc_tracer_stacks SYSTEM PRIVATE ${LIBUNWIND_HEADERS})

idealloc_add_preload(trace tracer/library/traced_calls.h idealloc_tracer_stacks)
