// The mappings that the library needs.
#pragma once

#include <cstddef>
#include <string_view>

namespace idealloc::replay {

// All keep errno and leave no descriptor open. They give null, or no bytes, if they fail.
std::string_view map_for_reading(const char* path);
void* map_shared(const char* path, std::size_t bytes);
char* map_zeros(std::size_t bytes, std::size_t alignment = 1);

void prefer_huge_pages(void* start, std::size_t bytes);
// The whole pages among these bytes no longer count as the process's. Unless a file has them, their
// content is lost.
void drop_pages(std::string_view bytes);

// Leaves pages untouched that have never been touched, as calloc does.
void fill_with_zeros(void* block, std::size_t bytes);

inline constexpr std::size_t kHugePage = 2 << 20;

}  // namespace idealloc::replay
