idealloc_add_part(idealloc_adapter
  c_header.cpp csv_reader.cpp csv_splitter.cpp csv_writer.cpp decompress.cpp encoding.cpp flags.cpp
  gap_text.cpp iopddl.cpp json_reader.cpp json_stream.cpp json_writer.cpp number.cpp output.cpp
  read.cpp source.cpp summary.cpp table.cpp table_builder.cpp text_column.cpp trace_decoder.cpp
  trace_jobs.cpp trace_reader.cpp trace_tail.cpp write.cpp)
target_link_libraries(idealloc_adapter
  PUBLIC idealloc_command idealloc_trace_format nlohmann_json::nlohmann_json
  PRIVATE PkgConfig::ZSTD)

add_executable(idealloc-adapt main.cpp)
target_link_libraries(idealloc-adapt PRIVATE idealloc_adapter)
