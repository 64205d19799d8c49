#include "adapter/converted/converter.h"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "adapter/streams/source.h"

namespace idealloc {
namespace {

constexpr const char* kProgram = "idealloc-convert";

[[noreturn]] void fail(int error) {
  throw Error(std::string("cannot run ") + kProgram + ": " + std::strerror(error));
}

// Unlike a pipe, it never makes its writer wait.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes) : descriptor_(memfd_create(kProgram, MFD_CLOEXEC)) {
    if (descriptor_ < 0) fail(errno);
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t count =
          pwrite(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(done));
      if (count < 0) fail(errno);
      done += count;
    }
  }
  ~MemoryFile() { close(descriptor_); }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;

  int descriptor() const { return descriptor_; }
  std::string content() const {
    return open_file("/proc/self/fd/" + std::to_string(descriptor_)).rest();
  }

 private:
  int descriptor_;
};

}  // namespace

std::optional<std::string> run_converter(const std::string& bytes,
                                         const std::vector<std::string>& words) {
  std::error_code ignored;
  std::string program =
      std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename(kProgram);
  if (access(program.c_str(), X_OK) != 0) program = kProgram;
  std::vector<char*> arguments{program.data()};
  for (const std::string& word : words) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  const MemoryFile input(bytes);
  const MemoryFile output("");
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.descriptor(), STDOUT_FILENO);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error == ENOENT) return {};
  if (error != 0) fail(error);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  if (status != 0) throw Error(std::string(kProgram) + " failed");
  return output.content();
}

}  // namespace idealloc
