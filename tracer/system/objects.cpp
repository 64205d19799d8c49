#include "tracer/system/objects.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "tracer/system/system.h"

namespace idealloc::tracer {

const link_map* object_at(const void* address) {
  dl_find_object object{};
  return _dl_find_object(const_cast<void*>(address), &object) == 0 ? object.dlfo_link_map : nullptr;
}

AddressRange AddressRange::of_object_at(const void* address) {
  dl_find_object object{};
  if (_dl_find_object(const_cast<void*>(address), &object) != 0) return {};
  AddressRange range{reinterpret_cast<std::uintptr_t>(object.dlfo_map_start),
                     reinterpret_cast<std::uintptr_t>(object.dlfo_map_end)};
  if (!is_program(*object.dlfo_link_map)) return range;
  // Of a program with holes between its segments, the loader gives only one.
  for (const auto& segment : segments_of(*object.dlfo_link_map)) {
    if (segment.p_type != PT_LOAD) continue;
    const std::uintptr_t start = object.dlfo_link_map->l_addr + segment.p_vaddr;
    range = {std::min(range.start, start), std::max(range.end, start + segment.p_memsz)};
  }
  return range;
}

Segments segments_of(const link_map& object) {
  if (is_program(object))
    return {reinterpret_cast<const ElfW(Phdr)*>(getauxval(AT_PHDR)), getauxval(AT_PHNUM)};
  const std::uintptr_t start = AddressRange::of_object_at(object.l_ld).start;
  const auto* header = reinterpret_cast<const ElfW(Ehdr)*>(start);
  if (header == nullptr || std::memcmp(header->e_ident, ELFMAG, SELFMAG) != 0) return {};
  return {reinterpret_cast<const ElfW(Phdr)*>(start + header->e_phoff), header->e_phnum};
}

void* next_symbol(const char* name) {
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  void* symbol = dlsym(RTLD_NEXT, name);
  // A success clears the error, which the host must not see. dlerror would take the locale's lock,
  // which the malloc that we are in may have been called under.
  if (symbol == nullptr) static_cast<void>(dlsym(RTLD_NEXT, "malloc"));
  return symbol;
}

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
