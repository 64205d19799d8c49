#include "tracer/recording/frame_rules.h"

#if defined(__x86_64__)

#include <dlfcn.h>
#include <fcntl.h>
#include <libunwind.h>

#include <array>
#include <atomic>
#include <cstring>

#include "tracer/system/objects.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

// libunwind steps once from made-up registers, in which a word of the stack holds its own address
// and kLoaded. The registers that it arrives at spell out the rule.
constexpr unw_word_t kStackPointer = 0x1000'0000'0000'0000;
constexpr unw_word_t kFramePointer = 0x2000'0000'0000'0000;
constexpr unw_word_t kOtherRegister = 0x3000'0000'0000'0000;
constexpr unw_word_t kLoaded = 0x4000'0000'0000'0000;
constexpr unw_word_t kWord = sizeof(unw_word_t);

struct Library {
  decltype(&unw_init_remote) init_remote;
  decltype(&unw_step) step;
  decltype(&unw_get_reg) get_reg;
  int (*search_table)(unw_addr_space_t, unw_word_t, unw_dyn_info_t*, unw_proc_info_t*, int, void*);
  unw_addr_space_t space;
} library;

// Stays set in a child forked meanwhile, where libunwind's own locks may be held for ever.
std::atomic<bool> library_busy;

struct Query {
  unw_word_t address;
  AddressRange object;
  const unsigned char* frame_index;  // The object's .eh_frame_hdr.
};

int find_procedure(unw_addr_space_t space, unw_word_t address, unw_proc_info_t* info,
                   int need_unwind_info, void* argument) {
  const Query& query = *static_cast<Query*>(argument);
  // Version 1, a 4-byte pointer, a 4-byte count, then a sorted table: what every linker writes.
  constexpr std::array<unsigned char, 4> kLayout{1, 0x1b, 0x03, 0x3b};
  if (!query.object.contains(address) ||
      std::memcmp(query.frame_index, kLayout.data(), kLayout.size()) != 0) {
    return -UNW_EINVAL;
  }
  std::uint32_t entries = 0;
  std::memcpy(&entries, query.frame_index + 8, sizeof entries);
  unw_dyn_info_t table{};
  table.start_ip = query.object.start;
  table.end_ip = query.object.end;
  table.format = UNW_INFO_FORMAT_REMOTE_TABLE;
  table.u.rti.segbase = reinterpret_cast<unw_word_t>(query.frame_index);
  table.u.rti.table_data = table.u.rti.segbase + 12;
  table.u.rti.table_len = entries;
  // Any other error than UNW_ENOINFO keeps libunwind from guessing.
  const int result = library.search_table(space, address, &table, info, need_unwind_info, argument);
  return result < 0 ? -UNW_EINVAL : result;
}

int access_memory(unw_addr_space_t, unw_word_t address, unw_word_t* value, int write,
                  void* argument) {
  if (write != 0) return -UNW_EINVAL;
  if (address >= kStackPointer / 2) {
    *value = address | kLoaded;
  } else if (static_cast<Query*>(argument)->object.contains(address)) {
    std::memcpy(value, reinterpret_cast<const void*>(address), sizeof *value);
  } else {
    return -UNW_EINVAL;
  }
  return 0;
}

int access_register(unw_addr_space_t, unw_regnum_t number, unw_word_t* value, int, void* argument) {
  switch (number) {
    case UNW_X86_64_RIP: *value = static_cast<Query*>(argument)->address; break;
    case UNW_X86_64_RSP: *value = kStackPointer; break;
    case UNW_X86_64_RBP: *value = kFramePointer; break;
    default: *value = kOtherRegister;
  }
  return 0;
}

// libunwind opens a pipe when it starts, for checks that our accessors never ask for.
template <typename Start>
void without_libunwinds_pipe(Start start) {
  const std::array<int, 2> free_descriptors{open_file("/", O_PATH), open_file("/", O_PATH)};
  for (const int descriptor : free_descriptors) close_file(descriptor);
  start();
  for (const int descriptor : free_descriptors) {
    struct stat status {};
    if (fstat(descriptor, &status) == 0 && S_ISFIFO(status.st_mode)) close_file(descriptor);
  }
}

FrameRule interpret(unw_word_t stack, unw_word_t frame, unw_word_t return_address) {
  const bool from_frame = stack >= kFramePointer;
  const unw_word_t frame_bytes = stack - (from_frame ? kFramePointer : kStackPointer);
  const unw_word_t saved = frame == kFramePointer ? 0 : (stack - (frame ^ kLoaded)) / kWord;
  // Signal frames and realigned stacks have rules of other shapes; a stack ends there.
  if (return_address != ((stack - kWord) | kLoaded) || frame_bytes == 0 ||
      frame_bytes >= 1U << 26 || saved >= 1U << 12) {
    return {FrameRule::Outermost, 0, 0, 0};
  }
  return {from_frame ? FrameRule::FramePointer : FrameRule::StackPointer, frame_bytes & 0x3ffffff,
          saved & 0xfff, 0};
}

// Another version of libunwind may lay out its structures differently, and then finds no rule.
[[gnu::noinline]] bool can_step_out_of_caller() {
  const auto address = reinterpret_cast<std::uintptr_t>(__builtin_return_address(0));
  return find_frame_rule(address).base != FrameRule::Outermost;
}

}  // namespace

bool load_libunwind() {
  // In a namespace of its own, or the host's plugins would get it, and what it needs, in place of
  // their own of the same names.
  // The wheel brings its own.
  void* handle = dlmopen(LM_ID_NEWLM, "$ORIGIN/idealloc/libunwind-x86_64.so.8", RTLD_NOW);
  if (handle == nullptr) handle = dlmopen(LM_ID_NEWLM, "libunwind-x86_64.so.8", RTLD_NOW);
  bool complete = handle != nullptr;
  const auto bind = [&]<typename Function>(Function& function, const char* name) {
    if (complete) function = reinterpret_cast<Function>(dlsym(handle, name));
    complete = complete && function != nullptr;
  };
  decltype(&unw_create_addr_space) create_space = nullptr;
  decltype(&unw_set_caching_policy) set_caching = nullptr;
  bind(create_space, "_Ux86_64_create_addr_space");
  bind(set_caching, "_Ux86_64_set_caching_policy");
  bind(library.init_remote, "_Ux86_64_init_remote");
  bind(library.step, "_Ux86_64_step");
  bind(library.get_reg, "_Ux86_64_get_reg");
  bind(library.search_table, "_Ux86_64_dwarf_search_unwind_table");
  while (!complete && dlerror() != nullptr) continue;
  if (!complete) return false;

  unw_accessors_t accessors{};
  accessors.find_proc_info = find_procedure;
  accessors.put_unwind_info = [](unw_addr_space_t, unw_proc_info_t*, void*) {};
  accessors.get_dyn_info_list_addr = [](unw_addr_space_t, unw_word_t*, void*) {
    return -UNW_ENOINFO;
  };
  accessors.access_mem = access_memory;
  accessors.access_reg = access_register;
  without_libunwinds_pipe([&] {
    library.space = create_space(&accessors, 0);
    if (library.space != nullptr) set_caching(library.space, UNW_CACHE_NONE);
  });
  return library.space != nullptr && can_step_out_of_caller();
}

FrameRule find_frame_rule(std::uintptr_t return_address) {
  FrameRule rule{FrameRule::Outermost, 0, 0, 0};
  const unw_word_t call = return_address - 1;
  dl_find_object object{};
  if (return_address == coroutine_exit() ||
      _dl_find_object(reinterpret_cast<void*>(call), &object) != 0 ||
      object.dlfo_eh_frame == nullptr || library_busy.exchange(true)) {
    return rule;
  }
  Query query{call, AddressRange::of_object_at(reinterpret_cast<void*>(call)),
              static_cast<const unsigned char*>(object.dlfo_eh_frame)};
  unw_cursor_t cursor;
  unw_word_t stack = 0;
  unw_word_t frame = 0;
  unw_word_t next = 0;
  if (library.init_remote(&cursor, library.space, &query) == 0 && library.step(&cursor) > 0 &&
      library.get_reg(&cursor, UNW_X86_64_RSP, &stack) == 0 &&
      library.get_reg(&cursor, UNW_X86_64_RBP, &frame) == 0 &&
      library.get_reg(&cursor, UNW_X86_64_RIP, &next) == 0) {
    rule = interpret(stack, frame, next);
  }
  library_busy = false;
  return rule;
}

}  // namespace idealloc::tracer

#else

namespace idealloc::tracer {

bool load_libunwind() { return false; }
FrameRule find_frame_rule(std::uintptr_t) { return {FrameRule::Outermost, 0, 0, 0}; }

}  // namespace idealloc::tracer

#endif
