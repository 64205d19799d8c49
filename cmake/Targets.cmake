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
# go without their prefix: planner/model is idealloc_planner_model, and here planner_model.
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
