add_executable(idealloc-run checked_plan.cpp main.cpp outcome.cpp)
idealloc_expose_headers(idealloc-run PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(idealloc-run PRIVATE
  idealloc_adapter_streams idealloc_launch idealloc_replay_following nlohmann_json::nlohmann_json)
add_dependencies(idealloc-run idealloc-replay)
