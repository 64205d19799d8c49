add_library(idealloc_adapter STATIC)
idealloc_add_sources(idealloc_adapter *.cpp)
target_link_libraries(idealloc_adapter PUBLIC
  idealloc_validator nlohmann_json::nlohmann_json PkgConfig::ZSTD ZLIB::ZLIB)
