#include "analyzer/heap/frame_filter.h"

#include <algorithm>
#include <array>

#include "analyzer/heap/symbols.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

using Words = std::initializer_list<std::string_view>;

// A stripped wrapper has helpers without names; but more than this are its callback's.
constexpr std::size_t kMostHelpersOfWrapper = 3;

bool starts_with_any(std::string_view text, Words words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return text.starts_with(word); });
}

bool contains_any(std::string_view text, Words words) {
  return std::ranges::any_of(words,
                             [&](std::string_view word) { return text.find(word) != text.npos; });
}

bool is_in_c_library(const Location& location) {
  return starts_with_any(location.module, {"libc.so.", "ld-linux"});
}

bool is_in_cpp_library(const Location& location) {
  return starts_with_any(location.module, {"libstdc++.so.", "libc++.so.", "libc++abi.so."});
}

// Programs name their wrappers for what they wrap: xmalloc, jv_mem_realloc, os::strdup.
bool is_wrapper(const Location& location) {
  if (!location.is_named) return false;
  const std::string whole = bare_name(location.function);
  const std::string name = lower_case(whole.substr(whole.rfind(':') + 1));
  if (contains_any(name, {"strdup", "strndup", "memdup", "memalign", "memalloc", "mem_alloc",
                          "aligned_alloc", "allocateheap", "operator new"}))
    return true;
  return std::ranges::any_of(Words{"malloc", "calloc", "zalloc", "realloc"}, [&](auto word) {
    const std::size_t at = name.find(word);
    // Not LocalLock, SmallOcean, NormalLocal or Preallocate.
    return at != name.npos &&
           !starts_with_any(name.substr(at + word.size()), {"k", "e", "al", "at"});
  });
}

// In Rust's "<T as core::clone::Clone>::clone", the type says whose code it is. One without a path
// is built in, or stands for any.
bool has_library_name(std::string_view function) {
  std::string name = bare_name(function);
  if (function.starts_with('<')) {
    function.remove_prefix(std::min(function.find_first_not_of("<&"), function.size()));
    if (function.starts_with("mut ")) function.remove_prefix(4);
    name = function.substr(0, function.find_first_of(" <>[("));
    if (name.find("::") == std::string::npos) return true;
  }
  // A C++ program may have such namespaces too, but its names end with their parameters.
  const bool is_cpp = function.find(')', function.rfind('>') + 1) != std::string_view::npos;
  return starts_with_any(name, {"std::", "__gnu_cxx::", "__rust", "__rdl_", "__rg_"}) ||
         (!is_cpp && starts_with_any(name, {"alloc::", "core::", "hashbrown::"}));
}

bool is_standard_library(const Location& location) {
  return is_in_cpp_library(location) || has_library_name(location.function) ||
         contains_any(location.file, {"/include/c++/", "/library/alloc/src/", "/library/core/src/",
                                      "/library/std/src/"});
}

// The C library's functions whose blocks are the caller's to free. Each has several names.
bool hands_over(const Location& location) {
  return location.is_named && contains_any(location.function, {"asprintf",
                                                               "getline",
                                                               "getdelim",
                                                               "realpath",
                                                               "canonicalize_file_name",
                                                               "getcwd",
                                                               "get_current_dir_name",
                                                               "wcsdup",
                                                               "fopen",
                                                               "fdopen",
                                                               "popen",
                                                               "memstream",
                                                               "opendir",
                                                               "scandir",
                                                               "glob",
                                                               "regcomp",
                                                               "getaddrinfo",
                                                               "getifaddrs",
                                                               "tsearch",
                                                               "backtrace_symbols"});
}

}  // namespace

// Rust's "<T as Trait>::method" is as short as it can be.
std::string Location::short_name() const {
  const bool is_cpp = is_named && !function.starts_with('<') && !module.empty();
  const std::string name = is_cpp && function != kSignalFrame ? bare_name(function) : function;
  return name.empty() ? function : name;
}

std::string Location::text() const {
  if (file.empty())
    return is_named && !module.empty() ? short_name() + " (" + module + ")" : function;
  return short_name() + " (" + file.substr(file.rfind('/') + 1) + ":" + std::to_string(line) + ")";
}

FrameFilter::FrameFilter(const std::vector<std::string>& patterns) {
  for (const std::string& pattern : patterns) {
    auto compiled = std::make_unique<regex_t>();
    if (const int error = regcomp(compiled.get(), pattern.c_str(), REG_EXTENDED | REG_NOSUB)) {
      std::array<char, 200> cause{};
      regerror(error, compiled.get(), cause.data(), cause.size());
      throw Error("--skip-frame: " + in_quotes(pattern) + ": " + cause.data());
    }
    patterns_.emplace_back(compiled.release(), [](regex_t* done) {
      regfree(done);
      delete done;
    });
  }
}

bool FrameFilter::is_skipped(const Location& location) const {
  const auto matches = [&](const std::shared_ptr<regex_t>& pattern) {
    return std::ranges::any_of(
        std::array{&location.function, &location.file, &location.module}, [&](const auto* text) {
          return !text->empty() && regexec(pattern.get(), text->c_str(), 0, nullptr, 0) == 0;
        });
  };
  return is_standard_library(location) || is_wrapper(location) ||
         std::ranges::any_of(patterns_, matches);
}

std::size_t FrameFilter::count_skipped(std::span<const Location* const> stack) const {
  std::size_t at = 0;
  while (at < stack.size()) {
    const auto rest = stack.subspan(at);
    if (is_skipped(*rest[0])) {
      ++at;
      continue;
    }
    // The frames within one call to the C library, or those without a name.
    const bool in_library = is_in_c_library(*rest[0]);
    std::size_t count = 0;
    while (count < rest.size() && rest[count]->module == rest[0]->module &&
           (in_library || !rest[count]->is_named))
      ++count;
    const bool serves_caller =
        in_library ? hands_over(*rest[count - 1])
                   : count > 0 && count <= kMostHelpersOfWrapper && count < rest.size() &&
                         rest[count]->module == rest[0]->module && is_wrapper(*rest[count]);
    if (!serves_caller) break;
    at += count;
  }
  return at;
}

bool is_in_runtime(const Location& location) {
  return is_in_c_library(location) || is_in_cpp_library(location);
}

}  // namespace idealloc
