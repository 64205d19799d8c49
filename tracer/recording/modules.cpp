#include "tracer/recording/modules.h"

#include <dlfcn.h>
#include <elf.h>
#include <link.h>
#include <unistd.h>

#include <cstring>
#include <span>

#include "tracer/recording/block_writer.h"
#include "tracer/recording/recorder.h"
#include "tracer/system/objects.h"

namespace idealloc::tracer {
namespace {

struct Module {
  const link_map* map;
  AddressRange range;
  std::uint32_t number;
  std::uint64_t announced_in;
};

constexpr std::size_t kMaxBuildId = 64;

constinit std::array<Module, 4096> modules{};
std::size_t module_count = 0;
std::uint32_t last_number = 0;

std::span<Module> known() { return {modules.data(), module_count}; }

Module* find_module(std::uintptr_t address) {
  void* pointer = reinterpret_cast<void*>(address);
  dl_find_object object{};
  if (_dl_find_object(pointer, &object) != 0) return nullptr;
  const AddressRange range = AddressRange::of_object_at(pointer);
  for (Module& module : known()) {
    if (module.map == object.dlfo_link_map && module.range.start == range.start) return &module;
  }
  if (module_count == modules.size()) return nullptr;
  modules[module_count] = {object.dlfo_link_map, range, ++last_number, 0};
  return &modules[module_count++];
}

std::string_view build_id(const Module& module) {
  for (const auto& segment : segments_of(*module.map)) {
    if (segment.p_type != PT_NOTE) continue;
    const auto pad = [&](std::uintptr_t address) {
      const std::uintptr_t unit = segment.p_align == 8 ? 8 : 4;
      return (address + unit - 1) / unit * unit;
    };
    std::uintptr_t at = module.map->l_addr + segment.p_vaddr;
    for (const std::uintptr_t end = at + segment.p_memsz; at + sizeof(ElfW(Nhdr)) <= end;) {
      const auto* note = reinterpret_cast<const ElfW(Nhdr)*>(at);
      const std::uintptr_t content = pad(at + sizeof *note + note->n_namesz);
      if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == 4 && note->n_descsz <= kMaxBuildId &&
          std::memcmp(note + 1, "GNU", 4) == 0) {
        return {reinterpret_cast<const char*>(content), note->n_descsz};
      }
      at = pad(content + note->n_descsz);
    }
  }
  return {};
}

// A relative name counts from a folder that the host may have left since.
Text path_of(const Module& module) {
  const char* name = module.map->l_name;
  if (name[0] == '/') return join(name);
  if (const Text path = file_mapped_at(module.range.start); !path.view().empty()) return path;
  std::array<char, PATH_MAX> buffer{};
  if (is_program(*module.map))
    return join(readlink("/proc/self/exe", buffer.data(), PATH_MAX - 1) > 0 ? buffer.data() : "");
  return getcwd(buffer.data(), buffer.size()) == nullptr ? join(name)
                                                         : join(buffer.data(), "/", name);
}

}  // namespace

std::uint32_t module_number(std::uintptr_t address) {
  const Module* module = find_module(address);
  return module != nullptr ? module->number : 0;
}

void announce_module(std::uintptr_t address, std::uint64_t trace_id) {
  Module* module = find_module(address);
  if (module == nullptr || module->announced_in == trace_id) return;
  module->announced_in = trace_id;
  std::array<char, sizeof(Text) + 2 * kMaxBuildId> buffer{};
  Encoder record(buffer.data());
  record.tag(trace::Tag::Module);
  record.number(module->range.start);
  record.number(module->range.end);
  record.number(module->map->l_addr);
  record.text(path_of(*module).view());
  record.text(build_id(*module));
  add_note(record.bytes());
}

AddressRange forget_module(const void* link_map) {
  for (Module& module : known()) {
    if (module.map != link_map) continue;
    const AddressRange range = module.range;
    module = modules[--module_count];
    return range;
  }
  return {};
}

}  // namespace idealloc::tracer
