// Runs a program as if this process were not between it and the user.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <csignal>
#include <functional>
#include <map>
#include <string>

namespace idealloc {

// Tells a signal that was sent to the whole process group from one for this process alone.
//
// The signal itself does not say. So an idle child stays in the group, whose number nobody else
// knows: what it has received too was sent to the group.
class GroupWitness {
 public:
  // The signals of interest must be blocked. `words` are the last of this process's own arguments,
  // up to a null pointer. If no child can be made, it never knows.
  explicit GroupWitness(char* const* words);
  ~GroupWitness();
  GroupWitness(const GroupWitness&) = delete;
  GroupWitness& operator=(const GroupWitness&) = delete;

  // Ask once for each signal that is received.
  bool has_received(int signal) const;

 private:
  pid_t child_ = -1;
  int socket_ = -1;
};

// As shells have them.
inline constexpr int kCannotRun = 126;
inline constexpr int kNotFound = 127;

class Child {
 public:
  // Remembers how signals are handled now, which is what the program will inherit.
  Child();

  // Passes signals on until the program ends, and returns its wait status. A null pointer ends
  // `words`. Meanwhile it calls `poll`, if there is one, which says when to call it again. The new
  // process calls `prepare` first.
  int run(char* const* words, const std::function<std::chrono::microseconds()>& poll = {},
          const std::function<void()>& prepare = {}) const;

 private:
  [[noreturn]] void become(char* const* words, const sigset_t& mask, pid_t parent) const;

  std::map<int, struct sigaction> handling_;
};

// "exit status 3", or "Segmentation fault"
std::string describe_status(int status);

// Ends this process in the way that the wait status tells of.
[[noreturn]] void exit_with_status(int status);

}  // namespace idealloc
