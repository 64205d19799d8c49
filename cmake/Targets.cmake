# Makes "<this folder>/x.h" includable by the target and by those that link it, and by no others.
# The build thus enforces which folder may use which.
function(idealloc_expose_headers target scope)
  get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  set(root ${CMAKE_CURRENT_BINARY_DIR}/headers)
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} ${scope} ${root})
endfunction()

# idealloc_add_part(NAME SOURCE...): an internal library of this folder.
function(idealloc_add_part name)
  add_library(${name} STATIC ${ARGN})
  idealloc_expose_headers(${name} PUBLIC)
  target_compile_features(${name} PUBLIC cxx_std_20)
endfunction()
