// Hooks for the functions in extensions.h.
//
// They are not exported. Programs test for an allocator by looking for such a function, with a weak
// symbol or dlsym, and would take a hook for it. So the real allocator's own definitions are
// redirected to the hooks, and a function exists only where it would without us.
#include <algorithm>
#include <cstring>
#include <tuple>
#include <utility>

#include "tracer/hooks/calls.h"
#include "tracer/hooks/extensions.h"
#include "tracer/system/dynamic_symbols.h"

namespace idealloc::tracer {
namespace {

using namespace extensions;

// Each of these functions takes at most six integers or pointers, and returns at most one. They are
// all passed in registers, so one type serves for all.
using Word = std::uintptr_t;
using Function = Word (*)(Word, Word, Word, Word, Word, Word);

constinit std::array<Function, kAll.size()> real_functions{};

Word word(const void* pointer) { return reinterpret_cast<Word>(pointer); }
void nothing(const RealAllocator& /*real*/) {}

// One call of the program's.
struct Call {
  const Extension& extension;
  Function function;
  std::array<Word, 6> words;
  int error = 0;  // Of a function that stores the block.

  Word argument(char letter, Word otherwise = 0) const {
    return extension.has(letter) ? words[extension.arguments.find(letter)] : otherwise;
  }
  template <typename Target = void>
  Target* pointer(char letter) const {
    return reinterpret_cast<Target*>(argument(letter));
  }
  void** result_place() const { return pointer<void*>(extension.has('r') ? 'r' : 'p'); }
  void* old_block() const { return extension.has('r') ? *result_place() : pointer('b'); }

  Request request() const {
    constexpr Word kLogAlignmentBits = 0x3f;  // As in jemalloc's MALLOCX_LG_ALIGN.
    constexpr Word kZeroBit = 0x40;           // MALLOCX_ZERO.
    const Word flags = argument('f');
    Request request{.size = product(argument('n', 1), argument('s')),
                    .is_zeroed = extension.effect == Zeroed ||
                                 (extension.effect == Allocate && (flags & kZeroBit) != 0),
                    .is_servable = extension.is_standard()};
    if (extension.has('a'))
      request.alignment = checked_alignment(argument('a'), extension.has('p') ? sizeof(void*) : 1);
    if ((flags & kLogAlignmentBits) != 0)
      request.alignment = Word{1} << (flags & kLogAlignmentBits);
    if (extension.effect == Valloc || extension.effect == Pvalloc) request.alignment = page_size();
    if (extension.effect == Pvalloc) request.size = whole_pages(request.size);
    return request;
  }

  Word pass_on() const { return std::apply(function, words); }

  // Passes the call on with `old` in place of the program's block, and returns the new block.
  void* pass_on_with(void* old) {
    Call changed = *this;
    if (extension.has('b')) changed.words[extension.arguments.find('b')] = word(old);
    if (result_place() == nullptr) return reinterpret_cast<void*>(changed.pass_on());
    changed.words[extension.arguments.find_first_of("pr")] = word(&old);
    error = static_cast<int>(changed.pass_on());
    return error == 0 ? old : nullptr;
  }

  // What the program gets for a call that has given it `block`.
  Word result(void* block) const {
    if (result_place() == nullptr) return word(block);
    if (error == 0) *result_place() = block;
    return static_cast<Word>(error);
  }
};

// The functions from here on are inlined into the hook, whose caller may be recorded.

// For a block that the real allocator has provided already.
[[gnu::always_inline]] inline void note_allocation(void* block, std::size_t size) {
  on_allocate({.size = size, .is_servable = false}, [=](const RealAllocator&) { return block; });
}

// `resize` takes the real allocator and the old block, which may be null, and returns the new one.
template <typename Resize>
[[gnu::always_inline]] inline void* allocate_or_resize(Call& call, Resize resize) {
  const Request request = call.request();
  void* const old = call.old_block();
  const auto on = [&](void* block) {
    return [&resize, block](const RealAllocator& real) { return resize(real, block); };
  };
  if (old == nullptr) return on_allocate(request, on(nullptr));
  const bool frees_on_failure = call.extension.effect == ResizeOrFree && request.size != 0;
  const std::size_t served = served_size(old);
  if (served == 0 || request.is_servable) {
    void* block = on_reallocate(old, request, on(old));
    if (block == nullptr && frees_on_failure) on_free(old, nothing);
    return block;
  }
  // The function knows only its own allocator's blocks, so it is given a copy. The rest of that is
  // zeroed, since a function that zeroes a grown block starts at the old usable size.
  void* copy = call_allocator([=](const RealAllocator& real) { return real.calloc(1, served); });
  call.error = ENOMEM * (copy == nullptr);
  void* block =
      copy != nullptr ? on_allocate(request, on(std::memcpy(copy, old, served))) : nullptr;
  if (block != nullptr || frees_on_failure || (request.size == 0 && call.error == 0)) {
    on_free(old, nothing);
  } else {
    call_allocator([=](const RealAllocator& real) { real.free(copy); });
  }
  return block;
}

// An exception would undo none of our guards. So the function that may throw is called only after a
// failure, to run the new handler, and the block that it then finds is given back.
[[gnu::always_inline]] inline void* allocate_as_new(Call& call) {
  const Request request = call.request();
  const auto without_throwing = [&](const RealAllocator& real, void* old) {
    const std::size_t size = std::max<std::size_t>(request.size, 1);
    return request.alignment == kUnaligned ? real.realloc(old, size)
                                           : real.memalign(request.alignment, size);
  };
  for (;;) {
    if (void* block = allocate_or_resize(call, without_throwing)) return block;
    void* spare = call.pass_on_with(nullptr);
    if (spare == nullptr) return nullptr;
    call_allocator([=](const RealAllocator& real) { real.free(spare); });
  }
}

[[gnu::always_inline]] inline Word resize_in_place(const Call& call) {
  void* block = call.old_block();
  const std::size_t size = call.argument('s');
  const bool is_xallocx = call.extension.effect == Xallocx;
  if (const std::size_t served = served_size(block); served != 0)
    return is_xallocx ? served : size <= served ? word(block) : 0;
  const Word result = call_allocator([&](const RealAllocator&) { return call.pass_on(); });
  if (is_xallocx ? result >= size : result != 0) {
    on_free(block, nothing);
    note_allocation(block, is_xallocx ? result : size);
  }
  return result;
}

[[gnu::always_inline]] inline void* duplicate(const Call& call) {
  const char* text = call.pointer<const char>('t');
  if (text == nullptr) return nullptr;
  const std::size_t length = strnlen(text, call.argument('s', PTRDIFF_MAX));
  auto* copy = static_cast<char*>(on_allocate(
      {length + 1}, [=](const RealAllocator& real) { return real.malloc(length + 1); }));
  if (copy != nullptr) *std::copy_n(text, length, copy) = '\0';
  return copy;
}

[[gnu::always_inline]] inline void* allocate_text(Call& call) {
  void* given = call.old_block();
  void* text = call_allocator([&](const RealAllocator&) { return call.pass_on_with(given); });
  if (text == nullptr || text == given) return text;
  // A wide string's letters have 16 or 32 bits, by mimalloc's version.
  note_allocation(text, call.extension.effect == NewString
                            ? std::strlen(static_cast<char*>(text)) + 1
                            : real_allocator().usable_size(text));
  return text;
}

void note_frees_in_heap(Word heap) {
  using Visitor = bool (*)(Word heap, Word area, void* block, std::size_t size, Word context);
  const auto visit = reinterpret_cast<bool (*)(Word, bool all_blocks, Visitor, Word context)>(
      find_function(*real_allocator().library, "mi_heap_visit_blocks"));
  const Visitor visitor = [](Word, Word, void* block, std::size_t, Word) {
    if (block != nullptr) on_free(block, nothing);
    return true;
  };
  if (visit != nullptr && heap != 0) visit(heap, true, visitor, 0);
}

template <std::size_t kRow>
Word hook(Word a, Word b, Word c, Word d, Word e, Word f) {
  constexpr Effect kEffect = kAll[kRow].effect;
  Call call{kAll[kRow], real_functions[kRow], {a, b, c, d, e, f}};
  const bool lacks_result_place =
      (call.extension.has('p') || call.extension.has('r')) && call.result_place() == nullptr;
  if (lacks_result_place) return call.pass_on();
  const std::size_t served = served_size(call.old_block());
  if (served == 0 && current_caller != Caller::Host) return call.pass_on();

  if constexpr (kEffect == Size) {
    return served != 0 ? served : call.pass_on();
  } else if constexpr (kEffect == Free) {
    if (auto* size = call.pointer<std::size_t>('u')) *size = served;
    hooked_free(call.old_block(), [&](const RealAllocator&) { call.pass_on(); });
    return 0;
  } else if constexpr (kEffect == DestroyHeap) {
    note_frees_in_heap(a);
    return call_allocator([&](const RealAllocator&) { return call.pass_on(); });
  } else if constexpr (kEffect == Xallocx || kEffect == Expand) {
    return resize_in_place(call);
  } else if constexpr (kEffect == Duplicate) {
    return word(duplicate(call));
  } else if constexpr (kEffect == NewString || kEffect == NewWideString) {
    return call.result(allocate_text(call));
  } else if constexpr (kEffect == New) {
    return word(allocate_as_new(call));
  } else {
    return call.result(allocate_or_resize(
        call, [&](const RealAllocator&, void* old) { return call.pass_on_with(old); }));
  }
}

template <std::size_t... kRows>
constexpr std::array<Function, sizeof...(kRows)> hooks_for(std::index_sequence<kRows...>) {
  return {hook<kRows>...};
}

}  // namespace

void hook_extensions(const RealAllocator& real) {
  static constexpr auto kHooks = hooks_for(std::make_index_sequence<kAll.size()>());
  static constinit std::array<Redirection, kAll.size()> redirections{};
  std::size_t count = 0;
  for (std::size_t row = 0; row < kAll.size(); ++row) {
    // glibc's strdup calls the hook for malloc.
    if (real.is_glibc && kAll[row].effect == Duplicate) continue;
    const char* name = kAll[row].name.data();
    real_functions[row] = reinterpret_cast<Function>(find_function(*real.library, name));
    if (real_functions[row] != nullptr)
      redirections[count++] = {name, reinterpret_cast<void*>(kHooks[row])};
  }
  redirect_definitions(*real.library, {redirections.data(), count});
  redirect_references(*real.library, {redirections.data(), count});
}

}  // namespace idealloc::tracer
