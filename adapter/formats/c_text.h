#pragma once

// The words of C and C++ sources.

#include <string>
#include <string_view>
#include <vector>

namespace idealloc {

// The tokens, as views of the text and without its comments. An empty one ends each directive.
std::vector<std::string_view> c_tokens(std::string_view text);
bool is_c_identifier(std::string_view token);

// Runs of other characters than letters and digits become one underscore; none is left at an end.
std::string upper_case_words(std::string_view text);
// What the names in a file that we write start with: "MY_PLAN" for "out/my-plan.h".
std::string c_prefix_for(const std::string& path);
// A literal. It is also safe within a comment that starts with "//".
std::string c_string(std::string_view text);

}  // namespace idealloc
