# The validator alone, which the library needs too.
idealloc_add_part(idealloc_validator findings.cpp overlaps.cpp validate.cpp)
target_link_libraries(idealloc_validator PUBLIC idealloc_core)

if(NOT IDEALLOC_BUILD_TOOLS)
  return()
endif()

# Assembles the report's page into one string. The build does so again when a file changes.
set(scripts format.js data.js view.js blend.js plot.js gestures.js page.js)
list(TRANSFORM scripts PREPEND report/)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scripts} report/page.css report/page.html)
set(REPORT_SCRIPT "'use strict';\n")
foreach(script IN LISTS scripts)
  file(READ ${script} text)
  string(APPEND REPORT_SCRIPT "${text}")
endforeach()
file(READ report/page.css REPORT_STYLE)
file(READ report/page.html page)
string(CONFIGURE "${page}" page @ONLY)
file(CONFIGURE OUTPUT generated/report_page.h @ONLY
  CONTENT "inline constexpr const char* kReportPage = R\"page(@page@)page\";\n")

idealloc_add_part(idealloc_explain explain.cpp)
target_link_libraries(idealloc_explain PUBLIC idealloc_validator idealloc_adapter)

pkg_check_modules(DW REQUIRED IMPORTED_TARGET libdw)
find_package(ZLIB REQUIRED)
idealloc_add_part(idealloc_analyzer
  analysis.cpp analysis_json.cpp call_sites.cpp heap.cpp html.cpp packing.cpp picture.cpp svg.cpp
  symbols.cpp wording.cpp)
target_include_directories(idealloc_analyzer PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(idealloc_analyzer PUBLIC idealloc_explain PRIVATE Boost::headers PkgConfig::DW ZLIB::ZLIB)

add_executable(idealloc-analyze main.cpp)
target_link_libraries(idealloc-analyze PRIVATE idealloc_analyzer)
