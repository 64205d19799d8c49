#pragma once

#include <optional>
#include <string_view>

namespace idealloc::tflite {

// Nothing for a builtin that is newer than these.
std::optional<std::string_view> builtin_name(int code);

// Whether the list, of names that each end in a space, has this one.
bool is_among(std::string_view name, std::string_view list);

}  // namespace idealloc::tflite
