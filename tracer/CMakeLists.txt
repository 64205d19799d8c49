find_library(ZSTD_STATIC libzstd.a REQUIRED)
find_path(LIBUNWIND_INCLUDE libunwind.h REQUIRED)

add_library(idealloc_trace_format INTERFACE)
idealloc_expose_headers(idealloc_trace_format INTERFACE)

add_library(trace MODULE
  block_writer.cpp frame_rules.cpp malloc_hooks.cpp modules.cpp naming.cpp operator_hooks.cpp
  process_hooks.cpp real_allocator.cpp recorder.cpp settings.cpp stacks.cpp system.cpp
  trace_file.cpp)
target_include_directories(trace SYSTEM PRIVATE ${LIBUNWIND_INCLUDE})
target_link_libraries(trace PRIVATE idealloc_trace_format ${ZSTD_STATIC})
# The dynamic TLS model allocates; sanitizers bring their own malloc.
target_compile_options(trace PRIVATE
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -ftls-model=initial-exec
  -fasynchronous-unwind-tables -fno-sanitize=all -U_GLIBCXX_ASSERTIONS -ffunction-sections)
# zstd stays hidden from hosts that have their own. Lazy binding needs kilobytes of stack.
target_link_options(trace PRIVATE
  -fno-sanitize=all
  LINKER:--exclude-libs,ALL,--gc-sections,--as-needed,-z,now,-z,defs,-z,nodelete)
set_target_properties(trace PROPERTIES INTERPROCEDURAL_OPTIMIZATION_RELEASE ${IDEALLOC_HAVE_LTO})
