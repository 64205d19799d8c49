# idealloc_add_sources(TARGET PATTERN...): gives the target the files that match.
#
# Those of one folder are compiled together, which halves the time of a build. So their private names
# must differ. compile_commands.json would then lack the files themselves, so idealloc_list_sources()
# puts them there.
function(idealloc_add_sources target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  target_sources(${target} PRIVATE ${sources})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${IDEALLOC_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_property(GLOBAL APPEND PROPERTY idealloc_unity_sources ${sources})
  set_property(GLOBAL APPEND PROPERTY idealloc_unity_targets ${target})
endfunction()

# A target that is never built, so that editors find a command for each source file.
function(idealloc_list_sources)
  get_property(sources GLOBAL PROPERTY idealloc_unity_sources)
  get_property(targets GLOBAL PROPERTY idealloc_unity_targets)
  add_library(sources-for-editors OBJECT EXCLUDE_FROM_ALL ${sources})
  foreach(target IN LISTS targets)
    target_include_directories(sources-for-editors PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
    target_compile_definitions(sources-for-editors PRIVATE $<TARGET_PROPERTY:${target},COMPILE_DEFINITIONS>)
  endforeach()
endfunction()
