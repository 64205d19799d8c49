# The validator alone, which the library needs too.
idealloc_add_room(checks core)

if(NOT IDEALLOC_BUILD_TOOLS)
  return()
endif()

# Assembles the report's page into one string. The build does so again when a file changes.
set(scripts format.js data.js view.js colours.js blend.js plot.js gestures.js page.js)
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

pkg_check_modules(DW REQUIRED IMPORTED_TARGET libdw libelf)
find_library(IBERTY iberty REQUIRED)
idealloc_add_room(explain analyzer_checks adapter)
idealloc_add_room(heap analyzer_checks adapter PkgConfig::DW ${IBERTY})
idealloc_add_room(summary analyzer_explain analyzer_heap)
idealloc_add_room(pictures analyzer_summary Boost::headers ZLIB::ZLIB)
target_include_directories(idealloc_analyzer_pictures PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)

add_executable(idealloc-analyze main.cpp)
target_link_libraries(idealloc-analyze PRIVATE idealloc_analyzer_pictures idealloc_huge_pages)
