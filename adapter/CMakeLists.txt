idealloc_add_room(streams command PkgConfig::ZSTD ZLIB::ZLIB)
idealloc_add_room(kernels graph command)
idealloc_add_room(table adapter_streams adapter_kernels)
idealloc_add_room(csv adapter_table)
idealloc_add_room(json adapter_table nlohmann_json::nlohmann_json)
idealloc_add_room(c_header adapter_table)
idealloc_add_room(trace adapter_table tracer_format)
idealloc_add_room(replay adapter_table replay_format)
idealloc_add_room(model adapter_table)
idealloc_add_room(tflite adapter_model)
idealloc_add_room(converted adapter_model adapter_csv nlohmann_json::nlohmann_json)

find_program(FLATC flatc REQUIRED)
find_path(FLATBUFFERS_HEADERS flatbuffers/flatbuffers.h REQUIRED)
set(schema ${CMAKE_CURRENT_SOURCE_DIR}/tflite/schema.fbs)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
add_custom_command(OUTPUT ${generated}/schema_generated.h DEPENDS ${schema} VERBATIM
  COMMAND ${FLATC} --cpp -o ${generated} ${schema})
target_sources(idealloc_adapter_tflite PRIVATE ${generated}/schema_generated.h)
target_include_directories(idealloc_adapter_tflite SYSTEM PRIVATE ${generated} PUBLIC ${FLATBUFFERS_HEADERS})
find_library(FLATBUFFERS flatbuffers REQUIRED)
target_link_libraries(idealloc_adapter_tflite PUBLIC ${FLATBUFFERS})

idealloc_add_part(idealloc_adapter flags.cpp read.cpp summary.cpp text_table.cpp write.cpp)
target_link_libraries(idealloc_adapter PUBLIC
  idealloc_adapter_csv idealloc_adapter_json idealloc_adapter_c_header idealloc_adapter_trace
  idealloc_adapter_converted idealloc_adapter_replay idealloc_adapter_tflite)

add_executable(idealloc-adapt main.cpp)
target_link_libraries(idealloc-adapt PRIVATE idealloc_adapter idealloc_huge_pages)
