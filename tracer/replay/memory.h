// What the library asks of the system's memory. All of it keeps errno, leaves no descriptor open,
// and goes past the library's own hooks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace idealloc::replay {

inline constexpr std::size_t kHugePage = 2 << 20;

// These give null, or no bytes, if they fail.
std::string_view map_for_reading(const char* path);
void* attach_shared(int segment, std::size_t bytes);
char* map_zeros(std::size_t bytes, std::size_t alignment = 1);

// The next four act on the whole pages among the bytes.
// They no longer count as the process's. Unless a file has them, their content is lost.
void drop_pages(std::string_view bytes);
// The same, and they lose any protection, lock or advice that the program gave them.
void renew_pages(std::string_view bytes);
void unmap_pages(std::string_view bytes);
void allow_huge_pages(std::string_view bytes, bool are_allowed);

// These two take the start of a huge page.
bool is_nearly_all_resident(const char* start);
void join_into_huge_page(const char* start);

// Leaves pages untouched that have never been touched, as calloc does.
void fill_with_zeros(void* block, std::size_t bytes);

// Of the whole process; 0 if the system does not tell.
std::size_t resident_bytes();
// The lower of the limits on address space and on data.
std::uint64_t address_space_limit();

}  // namespace idealloc::replay
