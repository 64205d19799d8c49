#pragma once

// A TFLite model as firmware keeps it: an array of bytes in a C or C++ source.
//
//     alignas(16) const unsigned char g_model[] = {0x1c, 0x00, ...};
//     const unsigned int g_model_len = 2488;

#include <string>
#include <string_view>
#include <vector>

namespace idealloc {

// Whether the text, which may be only the start of a file, has an array that starts as a model
// does.
bool has_model_array(std::string_view text);

// The model's bytes. `name` is the file's. Throws Error unless there is just one such array.
std::string read_model_array(const std::string& name, std::string_view text);

struct ModelSource {
  std::string text;
  std::vector<std::string> notes;  // For the user, one line each.
};

// The same source with another model in its array, which is then aligned to 16 bytes. Each length
// that it declares is brought up to date. `name` is that of the new file.
ModelSource with_model(const std::string& name, std::string_view text, std::string_view model);

// A source to give to with_model(), for a model that has none. Its names are made from the path.
std::string blank_model_source(const std::string& path);
// If the source began as one of those, no header of the user's declares its array, and this is a
// declaration. Otherwise it is empty.
std::string declaration_of_our_array(std::string_view text);

}  // namespace idealloc
