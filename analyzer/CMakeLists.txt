# Assembles the report's page into one string. The build does so again when a file changes.
set(scripts format.js data.js view.js colours.js blend.js plot.js gestures.js curve.js
  timeline.js flames.js page_map.js lifetimes.js resident.js page.js)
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
  CONTENT "#pragma once\ninline constexpr const char* kReportPage = R\"page(@page@)page\";\n")

pkg_check_modules(DW REQUIRED IMPORTED_TARGET libdw libelf)
find_library(IBERTY iberty REQUIRED)
find_path(PROTOZERO protozero/pbf_writer.hpp REQUIRED)
add_library(idealloc_analyzer STATIC)
idealloc_add_sources(idealloc_analyzer *.cpp)
target_link_libraries(idealloc_analyzer PUBLIC idealloc_models PkgConfig::DW ${IBERTY})
target_include_directories(idealloc_analyzer PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_include_directories(idealloc_analyzer SYSTEM PRIVATE ${PROTOZERO})
# An object of their own, so that only the commands that analyze load the libraries for debug information.
set_source_files_properties(analysis.cpp summary/analysis_summary.cpp summary/model_analysis.cpp
  summary/resident_summary.cpp summary/comparison_summary.cpp summary/run_summary.cpp
  PROPERTIES UNITY_GROUP analysis)
