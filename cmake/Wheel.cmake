# What goes into the Python package. The commands go in as they are, with no Python in front, and
# look for the preloaded libraries in ../lib.
install(TARGETS idealloc-python DESTINATION idealloc)
install(TARGETS idealloc-adapt idealloc-analyze idealloc-plan idealloc-run idealloc-trace idealloc-tune
  DESTINATION ${SKBUILD_SCRIPTS_DIR})
install(TARGETS trace idealloc-replay idealloc-trial DESTINATION ${SKBUILD_DATA_DIR}/lib)
