// Gets one of our libraries into the programs that this process starts.
#pragma once

#include <filesystem>
#include <initializer_list>
#include <string>

namespace idealloc {

// A file of ours in the folder of the preloaded libraries. Throws Error if it is missing.
std::filesystem::path find_beside_libraries(const std::string& name);

// Sets the environment. Throws Error if the library is neither where it is installed nor built.
void preload(const std::string& library);

// Where the program's name is, with or without "--". From there on, the words are not ours.
// `operands` of our own come before it.
int position_of_program(int argc, char** argv,
                        std::initializer_list<std::string_view> flags_with_values,
                        int operands = 0);

// The file that execvp would run. If there is none, this says so and exits as a shell would.
std::filesystem::path require_program(const std::string& name);

// Such as "is statically linked", if the loader will leave the library out; or else null.
const char* why_not_preloaded(const std::filesystem::path& program);

}  // namespace idealloc
