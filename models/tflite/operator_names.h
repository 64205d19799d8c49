#pragma once

#include <optional>
#include <string_view>

namespace idealloc::tflite {

// Nothing for a builtin that is newer than these.
std::optional<std::string_view> builtin_name(int code);

// The name is a builtin's.
int builtin_code(std::string_view name);

}  // namespace idealloc::tflite
