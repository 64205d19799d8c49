#include "apps/commands/support/processes.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "tracer/pages/page_scanner.h"

namespace idealloc {

std::map<std::string, std::string> own_environment() {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (const std::size_t sign = text.find('='); sign != std::string_view::npos)
      variables.emplace(text.substr(0, sign), text.substr(sign + 1));
  }
  return variables;
}

std::optional<Bytes> anonymous_bytes_of(pid_t process) {
  const int file = open(fmt::format("/proc/{}/status", process).c_str(), O_RDONLY | O_CLOEXEC);
  const auto status = tracer::read_status(file);
  close(file);
  return status ? std::optional(static_cast<Bytes>(status->anonymous_bytes)) : std::nullopt;
}

std::vector<pid_t> descendants() {
  std::vector<pid_t> found{getpid()};
  for (std::size_t at = 0; at < found.size(); ++at) {
    std::error_code gone;
    for (std::filesystem::directory_iterator thread(fmt::format("/proc/{}/task", found[at]), gone),
         end;
         thread != end; thread.increment(gone)) {
      std::ifstream children(thread->path() / "children");
      for (pid_t child = 0; children >> child;) found.push_back(child);
    }
  }
  found.erase(found.begin());
  return found;
}

}  // namespace idealloc
