idealloc_add_room(streams core_text PkgConfig::ZSTD ZLIB::ZLIB)
idealloc_add_room(output adapter_streams)
idealloc_add_room(table adapter_streams core_constraints)
idealloc_add_room(summary adapter_table nlohmann_json::nlohmann_json)
# The formats get no access to an Output, so they can write only what goes through the gate.
idealloc_add_room(checked adapter_table gate_rules)
target_link_libraries(idealloc_adapter_checked PRIVATE idealloc_adapter_output)

idealloc_add_room(csv adapter_checked)
idealloc_add_room(json adapter_checked nlohmann_json::nlohmann_json)
idealloc_add_room(c_header adapter_checked)
idealloc_add_room(replay adapter_checked replay_format)
idealloc_add_room(trace adapter_table tracer_format)
idealloc_add_room(converted adapter_csv adapter_json nlohmann_json::nlohmann_json)

idealloc_add_part(idealloc_adapter read.cpp write.cpp)
target_link_libraries(idealloc_adapter PUBLIC
  idealloc_adapter_csv idealloc_adapter_json idealloc_adapter_c_header idealloc_adapter_trace
  idealloc_adapter_converted idealloc_adapter_replay idealloc_adapter_output)
