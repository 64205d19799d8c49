#include "apps/commands/support/child.h"

#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "apps/commands/support/command.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Whoever signals our command by its name must not reach the witness as well.
void rename_process(char* const* words) {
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
    rename_process(words);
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

namespace {

// Stopping and continuing are left to the process group, and faults are our own.
sigset_t awaited_signals() {
  sigset_t signals;
  sigfillset(&signals);
  for (const int signal : {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT}) sigdelset(&signals, signal);
  return signals;
}

// What the terminal sends reaches the program by itself, except a hang-up for the session's leader.
bool is_meant_for(pid_t program, const siginfo_t& signal) {
  if (signal.si_code <= SI_USER) return signal.si_pid != program;
  return signal.si_signo == SIGALRM || (signal.si_signo == SIGHUP && getsid(0) == getpid());
}

}  // namespace

Child::Child() {
  for (const int signal : {SIGCHLD, SIGPIPE, SIGXFSZ})
    sigaction(signal, nullptr, &handling_[signal]);
}

int Child::run(char* const* words, const std::function<std::chrono::microseconds()>& poll,
               const std::function<void()>& prepare) const {
  std::signal(SIGCHLD, SIG_DFL);
  const sigset_t awaited = awaited_signals();
  sigset_t mask;
  sigprocmask(SIG_BLOCK, &awaited, &mask);
  const pid_t parent = getpid();
  const pid_t program = fork();
  if (program == 0 && prepare) prepare();
  if (program == 0) become(words, mask, parent);
  if (program < 0) throw Error(fmt::format("cannot start a process: {}", std::strerror(errno)));
  int status = 0;
  // It comes second, so that all that it receives has reached the program too.
  for (const GroupWitness witness(words); waitpid(program, &status, WNOHANG) == 0;) {
    siginfo_t signal{};
    const std::int64_t wait = poll ? poll().count() : 0;
    const timespec timeout{wait / 1'000'000, wait % 1'000'000 * 1000};
    if (sigtimedwait(&awaited, &signal, poll ? &timeout : nullptr) <= 0) continue;
    const bool has_it = witness.has_received(signal.si_signo) && getpgid(program) == getpgrp();
    if (!has_it && is_meant_for(program, signal)) kill(program, signal.si_signo);
  }
  // A signal that also went to our whole group must not end us before the trace is in place.
  const timespec now{};
  while (sigtimedwait(&awaited, nullptr, &now) > 0) continue;
  sigprocmask(SIG_SETMASK, &mask, nullptr);
  return status;
}

void Child::become(char* const* words, const sigset_t& mask, pid_t parent) const {
  prctl(PR_SET_PDEATHSIG, SIGKILL);  // The one signal that cannot be passed on.
  if (getppid() != parent) raise(SIGKILL);
  for (const auto& [signal, action] : handling_) sigaction(signal, &action, nullptr);
  sigprocmask(SIG_SETMASK, &mask, nullptr);
  execvp(words[0], words);
  const int error = errno;
  print_note(fmt::format("{}: cannot run it: {}", printable(words[0]), std::strerror(error)));
  _exit(error == ENOENT ? kNotFound : kCannotRun);
}

std::string describe_status(int status) {
  return WIFSIGNALED(status) ? strsignal(WTERMSIG(status))
                             : fmt::format("exit status {}", WEXITSTATUS(status));
}

void exit_with_status(int status) {
  if (WIFSIGNALED(status)) {
    prctl(PR_SET_DUMPABLE, 0);  // Our core would replace the program's.
    std::signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
  }
  std::exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

}  // namespace idealloc
