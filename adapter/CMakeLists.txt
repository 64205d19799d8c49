idealloc_add_room(streams command PkgConfig::ZSTD ZLIB::ZLIB)
idealloc_add_room(table adapter_streams)
idealloc_add_room(csv adapter_table)
idealloc_add_room(json adapter_table nlohmann_json::nlohmann_json)
idealloc_add_room(c_header adapter_table)
idealloc_add_room(trace adapter_table tracer_format)

idealloc_add_part(idealloc_adapter flags.cpp read.cpp summary.cpp write.cpp)
target_link_libraries(idealloc_adapter PUBLIC
  idealloc_adapter_csv idealloc_adapter_json idealloc_adapter_c_header idealloc_adapter_trace)

add_executable(idealloc-adapt main.cpp)
target_link_libraries(idealloc-adapt PRIVATE idealloc_adapter)
