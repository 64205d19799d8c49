#include "analyzer/heap/names.h"

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

// libiberty's header would declare it again, differently.
#define HAVE_DECL_BASENAME 1
#include <libiberty/demangle.h>

namespace idealloc {

std::string demangled(std::string name) {
  name.resize(std::min({name.size(), name.find('@'), name.find(".llvm.")}));
  // Rust's older scheme is also valid as C++'s, so it comes first.
  std::unique_ptr<char, decltype(&std::free)> plain(rust_demangle(name.c_str(), 0), std::free);
  if (!plain && name.starts_with("_Z"))
    plain.reset(abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr));
  return plain ? plain.get() : name;
}

std::string bare_name(std::string_view function) {
  constexpr std::string_view kAnonymous = "(anonymous namespace)::";
  std::string name;
  for (int depth = 0; !function.empty(); function.remove_prefix(1)) {
    while (function.starts_with(kAnonymous) && function != kAnonymous)
      function.remove_prefix(kAnonymous.size());
    const char c = function[0];
    if (depth == 0 && name.ends_with("operator"))
      return name + std::string(function.substr(0, function.find('(', 1)));
    if (depth == 0 && (c == '(' || c == '.') && !name.empty()) break;
    if (c == '<' || c == '[' || c == '(') {
      ++depth;
    } else if (c == '>' || c == ']' || c == ')') {
      --depth;
    } else if (depth == 0 && c == ' ') {
      name.clear();  // That was the return type.
    } else if (depth == 0) {
      name += c;
    }
  }
  return name;
}

}  // namespace idealloc
