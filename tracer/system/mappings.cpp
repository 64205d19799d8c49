#include "tracer/system/mappings.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>

#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

// A line is "START-END PERMISSIONS OFFSET DEVICE INODE PATH".
bool covers(const Text& line, std::uintptr_t address) {
  char* rest = nullptr;
  const std::uintptr_t start = std::strtoul(line.c_str(), &rest, 16);
  return *rest == '-' && start <= address && address < std::strtoul(rest + 1, nullptr, 16);
}

Text path_in(std::string_view line) {
  constexpr std::string_view kDeleted = " (deleted)";
  if (line.ends_with(kDeleted)) line.remove_suffix(kDeleted.size());
  return join(from(line, line.find('/')));
}

Text line_for(int descriptor, std::uintptr_t address) {
  std::array<char, 4096> buffer{};
  Text line;
  for (long count = 0; (count = syscall(SYS_read, descriptor, buffer.data(), buffer.size())) > 0;) {
    std::string_view rest(buffer.data(), static_cast<std::size_t>(count));
    for (std::size_t end = 0; (end = rest.find('\n')) != std::string_view::npos;) {
      if (covers(line << before(rest, end), address)) return line;
      line = {};
      rest = from(rest, end + 1);
    }
    line << rest;
  }
  return {};
}

}  // namespace

Text file_mapped_at(std::uintptr_t address) {
  const int descriptor = open_file("/proc/self/maps", O_RDONLY);
  if (descriptor < 0) return {};
  const Text line = line_for(descriptor, address);
  close_file(descriptor);
  return path_in(line.view());
}

}  // namespace idealloc::tracer
