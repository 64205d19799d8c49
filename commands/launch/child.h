// Runs a program as if this process were not between it and the user.
#pragma once

#include <csignal>
#include <map>

namespace idealloc {

// As shells have them.
inline constexpr int kCannotRun = 126;
inline constexpr int kNotFound = 127;

class Child {
 public:
  // Remembers how signals are handled now, which is what the program will inherit.
  Child();

  // Passes signals on until the program ends, and returns its wait status. A null pointer ends
  // `words`.
  int run(char* const* words) const;

 private:
  [[noreturn]] void become(char* const* words, const sigset_t& mask, pid_t parent) const;

  std::map<int, struct sigaction> handling_;
};

// Ends this process in the way that the wait status tells of.
[[noreturn]] void end_likewise(int status);

}  // namespace idealloc
