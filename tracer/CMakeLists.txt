find_library(ZSTD_STATIC libzstd.a REQUIRED)
# LLVM has a libunwind.h too, but not this. scripts/setup may have unpacked it in build-deps.
find_path(LIBUNWIND_HEADERS libunwind-common.h REQUIRED
  HINTS ${PROJECT_SOURCE_DIR}/build-deps/usr/include PATH_SUFFIXES ${CMAKE_LIBRARY_ARCHITECTURE})

# This code runs inside other programs. The dynamic TLS model allocates, and sanitizers bring their
# own malloc. A hook that passes a call on must leave no frame in the stack, in any kind of build.
add_compile_options(
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -ftls-model=initial-exec
  -fasynchronous-unwind-tables -fno-sanitize=all -U_GLIBCXX_ASSERTIONS -ffunction-sections -O3)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE ${IDEALLOC_HAVE_LTO})

# All but the hooks. Each preloaded library takes from it only what it needs.
file(GLOB sources CONFIGURE_DEPENDS system/*.cpp pages/*.cpp recording/*.cpp replay/*.cpp)
list(FILTER sources EXCLUDE REGEX "hooks.cpp$")
add_library(idealloc_tracer STATIC ${sources})
target_include_directories(idealloc_tracer SYSTEM PRIVATE ${LIBUNWIND_HEADERS})
target_link_libraries(idealloc_tracer PUBLIC ${ZSTD_STATIC})

# idealloc_add_preload(NAME FOLDER): the shared allocation hooks, doing what FOLDER/hooks.h says.
function(idealloc_add_preload name folder)
  file(GLOB hooks CONFIGURE_DEPENDS hooks/*.cpp ${folder}/*hooks.cpp)
  add_library(${name} MODULE ${hooks})
  target_compile_definitions(${name} PRIVATE IDEALLOC_CALLS="tracer/${folder}/hooks.h")
  target_link_libraries(${name} PRIVATE idealloc_tracer)
  # zstd stays hidden from hosts that have their own. Lazy binding needs kilobytes of stack. The
  # older hash table tells the library how many symbols it has.
  target_link_options(${name} PRIVATE
    -fno-sanitize=all LINKER:--exclude-libs,ALL,--gc-sections,--hash-style=both,-z,now,-z,defs,-z,nodelete)
endfunction()

idealloc_add_preload(trace recording)
idealloc_add_preload(idealloc-replay replay)

# idealloc-tune starts it. It lies beside the libraries, and links nothing that would allocate.
add_executable(idealloc-trial trial/main.cpp trial/gauge.cpp)
target_compile_options(idealloc-trial PRIVATE -fno-builtin)
target_link_libraries(idealloc-trial PRIVATE ${ZSTD_STATIC})
target_link_options(idealloc-trial PRIVATE -fno-sanitize=all LINKER:--gc-sections,--export-dynamic-symbol=clock_gettime)
set_target_properties(idealloc-trial PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
