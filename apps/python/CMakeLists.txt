find_package(pybind11 CONFIG REQUIRED)

add_library(idealloc_bindings OBJECT)
idealloc_add_sources(idealloc_bindings bindings/*.cpp)
target_link_libraries(idealloc_bindings PUBLIC idealloc_apps pybind11::headers Python::Module)

# idealloc_add_python_module(TARGET FOLDER): the package in FOLDER/idealloc, as the module and links
# to the sources. PYTHONPATH=FOLDER then has all of it.
function(idealloc_add_python_module target folder)
  Python_add_library(${target} MODULE WITH_SOABI ${PROJECT_SOURCE_DIR}/apps/huge_pages.cpp)
  target_link_libraries(${target} PRIVATE idealloc_bindings)
  target_link_options(${target} PRIVATE
    LINKER:--version-script=${PROJECT_SOURCE_DIR}/apps/python/exports.map)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${folder}/idealloc)
  set(sources ${PROJECT_SOURCE_DIR}/apps/python/idealloc)
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${sources} ${sources}/*.py)
  file(MAKE_DIRECTORY ${folder}/idealloc)
  foreach(module IN LISTS modules)
    file(CREATE_LINK ${sources}/${module} ${folder}/idealloc/${module} SYMBOLIC)
  endforeach()
endfunction()

idealloc_add_python_module(idealloc-python ${PROJECT_BINARY_DIR}/python)
