find_package(pybind11 CONFIG REQUIRED)

idealloc_add_room(bindings pipeline analyzer_pictures pybind11::headers Python::Module)
target_compile_definitions(idealloc_python_bindings PRIVATE IDEALLOC_VERSION="${PROJECT_VERSION}")

# idealloc_add_python_module(TARGET FOLDER): the package in FOLDER/idealloc, as the module and links
# to the sources. PYTHONPATH=FOLDER then has all of it.
function(idealloc_add_python_module target folder)
  Python_add_library(${target} MODULE WITH_SOABI ${PROJECT_SOURCE_DIR}/core/huge_pages.cpp)
  target_link_libraries(${target} PRIVATE idealloc_python_bindings)
  target_link_options(${target} PRIVATE
    LINKER:--undefined=PyInit__core,--version-script=${PROJECT_SOURCE_DIR}/python/exports.map)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${folder}/idealloc)
  set(sources ${PROJECT_SOURCE_DIR}/python/idealloc)
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${sources} ${sources}/*.py)
  file(MAKE_DIRECTORY ${folder}/idealloc)
  foreach(module IN LISTS modules)
    file(CREATE_LINK ${sources}/${module} ${folder}/idealloc/${module} SYMBOLIC)
  endforeach()
endfunction()

idealloc_add_python_module(idealloc-python ${PROJECT_BINARY_DIR}/python)
