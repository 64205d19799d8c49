find_library(ZSTD_STATIC libzstd.a REQUIRED)
# LLVM has a libunwind.h too, but not this. scripts/setup may have unpacked it in build-deps.
find_path(LIBUNWIND_HEADERS libunwind-common.h REQUIRED
  HINTS ${PROJECT_SOURCE_DIR}/build-deps/usr/include PATH_SUFFIXES ${CMAKE_LIBRARY_ARCHITECTURE})

add_library(idealloc_tracer_format INTERFACE)
idealloc_expose_headers(idealloc_tracer_format INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/format)

# The dynamic TLS model allocates; sanitizers bring their own malloc. A hook that passes a call
# on must leave no frame in the stack, in any kind of build.
add_compile_options(
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -ftls-model=initial-exec
  -fasynchronous-unwind-tables -fno-sanitize=all -U_GLIBCXX_ASSERTIONS -ffunction-sections
  -O3)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE ${IDEALLOC_HAVE_LTO})

idealloc_add_room(system tracer_format)
idealloc_add_room(recording tracer_system ${ZSTD_STATIC})
idealloc_add_room(stacks tracer_recording)
target_include_directories(idealloc_tracer_stacks SYSTEM PRIVATE ${LIBUNWIND_HEADERS})

file(GLOB hooks CONFIGURE_DEPENDS hooks/*.cpp)
add_library(trace MODULE ${hooks})
idealloc_expose_headers(trace PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/hooks)
target_link_libraries(trace PRIVATE idealloc_tracer_stacks)
# zstd stays hidden from hosts that have their own. Lazy binding needs kilobytes of stack. The
# older hash table tells the tracer how many symbols it has.
target_link_options(trace PRIVATE
  -fno-sanitize=all
  LINKER:--exclude-libs,ALL,--gc-sections,--as-needed,--hash-style=both,-z,now,-z,defs,-z,nodelete)
