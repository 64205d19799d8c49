find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
Python_add_library(idealloc-python MODULE WITH_SOABI ${sources})
idealloc_expose_headers(idealloc-python PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/bindings)
target_link_libraries(idealloc-python PRIVATE
  pybind11::headers idealloc_planner_driver idealloc_analyzer_pictures idealloc_huge_pages)
target_link_options(idealloc-python PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_compile_definitions(idealloc-python PRIVATE IDEALLOC_VERSION="${PROJECT_VERSION}")

# With links to the sources beside the module, PYTHONPATH=build/python has the whole package.
set(package ${PROJECT_BINARY_DIR}/python/idealloc)
set_target_properties(idealloc-python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/idealloc idealloc/*.py)
file(MAKE_DIRECTORY ${package})
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/idealloc/${module} ${package}/${module} SYMBOLIC)
endforeach()
