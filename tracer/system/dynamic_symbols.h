// Changes to what the dynamic loader finds under a name. They touch only this process's own copy of
// an object's pages, and are for a process that has no second thread yet.
#pragma once

#include <link.h>

#include <span>
#include <string_view>

namespace idealloc::tracer {

// The address of the function that `library` itself defines under this name, or null. A library
// without a GNU hash table is taken to define none.
void* find_function(const link_map& library, const char* name);

struct Redirection {
  const char* name;
  void* hook;
};

// From now on, the loader finds the hooks in place of these functions of `library`.
void redirect_definitions(const link_map& library, std::span<const Redirection> redirections);

// The same for the references to them that the loader has already filled in, in any object.
void redirect_references(const link_map& library, std::span<const Redirection> redirections);

// Hides those of the preloaded library's own symbols that `unwanted` picks from the loader.
void withdraw_symbols(bool (*unwanted)(std::string_view name));

}  // namespace idealloc::tracer
