// Functions' names as people write them.
#pragma once

#include <string>
#include <string_view>

namespace idealloc {

// Of C++ and Rust. Any other name only loses its symbol version.
std::string demangled(std::string name);

// "int* a::b<long>::c(int) const" gives "a::b::c".
std::string bare_name(std::string_view function);

}  // namespace idealloc
