#include "commands/launch/group_witness.h"

#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

namespace idealloc {
namespace {

// Whoever signals our command by its name must not reach the witness as well.
void take_another_name(char* const* words) {
  prctl(PR_SET_NAME, "group-witness");
  while (words[1] != nullptr) ++words;
  std::fill(program_invocation_name, words[0] + std::strlen(words[0]), '\0');
}

// It holds no other descriptor, so that nobody waits for it to close a pipe.
[[noreturn]] void answer_on(int socket) {
  dup2(socket, 0);
  closefrom(1);
  for (int signal = 0; read(0, &signal, sizeof signal) == sizeof signal;) {
    sigset_t wanted;
    sigemptyset(&wanted);
    sigaddset(&wanted, signal);
    const timespec now{};
    const bool has_it = sigtimedwait(&wanted, nullptr, &now) == signal;
    send(0, &has_it, sizeof has_it, MSG_NOSIGNAL);
  }
  _exit(0);
}

}  // namespace

GroupWitness::GroupWitness(char* const* words) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  child_ = fork();
  if (child_ == 0) {
    take_another_name(words);
    close(ends[0]);
    answer_on(ends[1]);
  }
  close(ends[1]);
  socket_ = ends[0];
}

GroupWitness::~GroupWitness() {
  close(socket_);
  if (child_ < 0) return;
  kill(child_, SIGKILL);
  waitpid(child_, nullptr, 0);
}

// Linux signals a group's youngest member first, so the witness has a signal before we do. It may
// have been stopped with the group, and we alone continued.
bool GroupWitness::has_received(int signal) const {
  bool has_it = false;
  return child_ > 0 && kill(child_, SIGCONT) == 0 &&
         send(socket_, &signal, sizeof signal, MSG_NOSIGNAL) == sizeof signal &&
         read(socket_, &has_it, sizeof has_it) == sizeof has_it && has_it;
}

}  // namespace idealloc
