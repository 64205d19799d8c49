// The start and the end of a process image. Nothing is lost at an end that passes these hooks by,
// but then the tail file stays behind.
#include "tracer/recording/hooks.h"

#include <unistd.h>

#include <cstdlib>

#include "tracer/system/settings.h"

using namespace idealloc::tracer;
using idealloc::trace::State;

namespace {

using Strings = char* const*;
Next<void(int)> next_exit{"_exit"};
Next<int(const char*, Strings)> next_execv{"execv"};
Next<int(const char*, Strings)> next_execvp{"execvp"};
Next<int(const char*, Strings, Strings)> next_execve{"execve"};

void end_trace(State state) {
  if (owns_trace()) sample(Occasion::End);
  finish(state);
}

template <typename Function, typename... Arguments>
int replace_image(Next<Function>& next, Arguments... arguments) {
  end_trace(State::Replaced);
  const int result = next.get()(arguments...);
  resume();
  return result;
}

[[gnu::constructor]] void start_tracing() {
  const KeepErrno keep_errno;
  // dlsym is not safe where these are called: in signal handlers, and after vfork.
  next_exit.get();
  next_execv.get();
  next_execvp.get();
  next_execve.get();
  if (real_allocator().is_sanitizer) {
    remember_standard_error();
    return warn(join(arguments()[0] != nullptr ? arguments()[0] : "the program",
                     " is built with a sanitizer, and is not traced")
                    .view());
  }
  prepare_stacks();

  // The first sample comes before the program can restrict itself.
  sample(Occasion::Tick);
  const CallingAs tracer(Caller::Tracer);
  publish_run();
  watch_forks();
  watch_threads();
  // Registered before the loader's own handler, this runs after every library's destructors.
  on_exit([](int, void*) { end_trace(State::Exited); }, nullptr);
}

}  // namespace

extern "C" {

IDEALLOC_HOOK void _exit(int status) {
  end_trace(State::ExitedAbruptly);
  next_exit.get()(status);
  __builtin_unreachable();
}

IDEALLOC_HOOK void _Exit(int status) noexcept { _exit(status); }

IDEALLOC_HOOK int execv(const char* path, Strings arguments) noexcept {
  return replace_image(next_execv, path, arguments);
}

IDEALLOC_HOOK int execvp(const char* file, Strings arguments) noexcept {
  return replace_image(next_execvp, file, arguments);
}

IDEALLOC_HOOK int execve(const char* path, Strings arguments, Strings environment) noexcept {
  return replace_image(next_execve, path, arguments, environment);
}

}  // extern "C"
