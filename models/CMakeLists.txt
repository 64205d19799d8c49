add_library(idealloc_models STATIC)
idealloc_add_sources(idealloc_models *.cpp)
target_link_libraries(idealloc_models PUBLIC idealloc_adapter idealloc_planner)

find_program(FLATC flatc REQUIRED)
find_path(FLATBUFFERS_HEADERS flatbuffers/flatbuffers.h REQUIRED)
set(schema ${CMAKE_CURRENT_SOURCE_DIR}/tflite/schema.fbs)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
add_custom_command(OUTPUT ${generated}/schema_generated.h DEPENDS ${schema} VERBATIM
  COMMAND ${FLATC} --cpp -o ${generated} ${schema})
target_sources(idealloc_models PRIVATE ${generated}/schema_generated.h)
target_include_directories(idealloc_models SYSTEM PRIVATE ${generated} PUBLIC ${FLATBUFFERS_HEADERS})
