#include "commands/launch/child.h"

#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>

#include "commands/launch/group_witness.h"
#include "commands/line/command.h"
#include "core/text/text.h"

namespace idealloc {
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

int Child::run(char* const* words) const {
  std::signal(SIGCHLD, SIG_DFL);
  const sigset_t awaited = awaited_signals();
  sigset_t mask;
  sigprocmask(SIG_BLOCK, &awaited, &mask);
  const pid_t parent = getpid();
  const pid_t program = fork();
  if (program == 0) become(words, mask, parent);
  if (program < 0) throw Error(fmt::format("cannot start a process: {}", std::strerror(errno)));
  int status = 0;
  // It comes second, so that all that it receives has reached the program too.
  for (const GroupWitness witness(words); waitpid(program, &status, WNOHANG) == 0;) {
    siginfo_t signal{};
    if (sigwaitinfo(&awaited, &signal) <= 0) continue;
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

void end_likewise(int status) {
  if (WIFSIGNALED(status)) {
    prctl(PR_SET_DUMPABLE, 0);  // Our core would replace the program's.
    std::signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
  }
  std::exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

}  // namespace idealloc
