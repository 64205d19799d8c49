include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/idealloc)
install(TARGETS idealloc EXPORT idealloc)
install(DIRECTORY include/idealloc TYPE INCLUDE)
install(EXPORT idealloc NAMESPACE idealloc:: FILE ideallocConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(ideallocConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ideallocConfigVersion.cmake DESTINATION ${package_folder})

# Relative paths keep the file right under any prefix.
file(RELATIVE_PATH headers_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/idealloc.pc.in idealloc.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/idealloc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(NOT IDEALLOC_BUILD_TOOLS)
  return()
endif()

install(TARGETS trace idealloc-replay idealloc-trial DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES README.md CONTRIBUTING.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)
find_program(HELP2MAN help2man)
if(NOT HELP2MAN)
  message(STATUS "Skipped: the man pages need help2man")
endif()
set(purpose_plan "give buffers offsets with the lowest peak")
set(purpose_analyze "verify and explain a memory plan")
set(purpose_adapt "convert traces, problems and plans")
set(purpose_trace "record a program's allocations")
set(purpose_tune "find the allocator and settings that need the least memory")
set(purpose_run "run a program on its memory plan")
foreach(command trace run plan analyze adapt tune)
  install(TARGETS idealloc-${command})
  if(HELP2MAN)
    set(page ${PROJECT_BINARY_DIR}/idealloc-${command}.1)
    add_custom_command(OUTPUT ${page} DEPENDS idealloc-${command} VERBATIM
      COMMAND ${HELP2MAN} --no-info "--name=${purpose_${command}}" --output=${page} $<TARGET_FILE:idealloc-${command}>)
    list(APPEND man_pages ${page})
  endif()
endforeach()
add_custom_target(man-pages ALL DEPENDS ${man_pages})
install(FILES ${man_pages} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The idealloc developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libunwind8)  # The tracer loads it at run time.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libjemalloc2, libmimalloc-dev, libtcmalloc-minimal4")  # For idealloc-tune.
set(CPACK_DEBIAN_PACKAGE_CONFLICTS libtrace3-dev)  # Another project's libtrace.so.
include(CPack)
