# Makes "<folder's path>/x.h" includable by the target and by those that link it, and by no others.
# The build thus enforces which folder may use which.
function(idealloc_expose_headers target scope folder)
  file(RELATIVE_PATH path ${PROJECT_SOURCE_DIR} ${folder})
  set(root ${PROJECT_BINARY_DIR}/headers/${target})
  get_filename_component(parent ${root}/${path} DIRECTORY)
  file(MAKE_DIRECTORY ${parent})
  file(CREATE_LINK ${folder} ${root}/${path} SYMBOLIC)
  target_include_directories(${target} ${scope} ${root})
endfunction()

# idealloc_add_part(NAME SOURCE...): an internal library of this folder.
function(idealloc_add_part name)
  add_library(${name} STATIC ${ARGN})
  idealloc_expose_headers(${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_features(${name} PUBLIC cxx_std_20)
endfunction()

# idealloc_add_room(FOLDER LIBRARY...): a subfolder, which may use only these libraries. Ours
# go without their prefix: planner/slots is idealloc_planner_slots, and here planner_slots.
function(idealloc_add_room folder)
  get_filename_component(parent ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  set(name idealloc_${parent}_${folder})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_library(${name} STATIC ${sources})
  idealloc_expose_headers(${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
  target_compile_features(${name} PUBLIC cxx_std_20)
  list(TRANSFORM ARGN REPLACE "^([a-z_]+)$" "idealloc_\\1")
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

# For the rest of this folder, whose code runs inside other programs. The dynamic TLS model
# allocates; sanitizers bring their own malloc. A hook that passes a call on must leave no frame in
# the stack, in any kind of build.
macro(idealloc_compile_for_preloading)
  add_compile_options(
    -fno-exceptions -fno-rtti -fno-threadsafe-statics -ftls-model=initial-exec
    -fasynchronous-unwind-tables -fno-sanitize=all -U_GLIBCXX_ASSERTIONS -ffunction-sections
    -O3)
  set(CMAKE_UNITY_BUILD OFF)
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_RELEASE ${IDEALLOC_HAVE_LTO})
endmacro()

# idealloc_add_preload(NAME CALLS LIBRARY...): the allocation hooks, doing what the header CALLS
# says, with this folder's library/.
function(idealloc_add_preload name calls)
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tracer/hooks/*.cpp library/*.cpp)
  add_library(${name} MODULE ${sources})
  idealloc_expose_headers(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tracer/hooks)
  idealloc_expose_headers(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/library)
  target_compile_definitions(${name} PRIVATE IDEALLOC_CALLS="${calls}")
  target_link_libraries(${name} PRIVATE ${ARGN})
  # zstd stays hidden from hosts that have their own. Lazy binding needs kilobytes of stack. The
  # older hash table tells the library how many symbols it has.
  target_link_options(${name} PRIVATE
    -fno-sanitize=all
    LINKER:--exclude-libs,ALL,--gc-sections,--as-needed,--hash-style=both,-z,now,-z,defs,-z,nodelete)
endfunction()
