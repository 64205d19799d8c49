#include "tracer/recording/stacks.h"

#include <gnu/libc-version.h>
#include <link.h>

#include <bit>

#include "tracer/recording/block_writer.h"
#include "tracer/recording/frame_rules.h"
#include "tracer/recording/modules.h"
#include "tracer/recording/recorder.h"
#include "tracer/recording/stack_cache.h"
#include "tracer/system/settings.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

constexpr std::uintptr_t kWord = sizeof(std::uintptr_t);
constexpr std::uintptr_t kMaxFrameBytes = 1U << 28;

Cache<17> rules;      // By return address.
Cache<20> stack_ids;  // By a hash that starts from the trace id, so a forked child starts afresh.
std::atomic<bool> have_libunwind;
std::uint32_t last_id = 0;

FrameRule cached_rule(std::uintptr_t address) {
  return std::bit_cast<FrameRule>(rules.find(address));
}

FrameRule learn_rule(std::uintptr_t address) {
  FrameRule rule = cached_rule(address);
  if (rule.base != FrameRule::Unknown) return rule;
  const std::uint32_t module = module_number(address - 1);
  rule = have_libunwind && module != 0 ? find_frame_rule(address)
                                       : FrameRule{FrameRule::Outermost, 0, 0, 0};
  rule.module = module & 0xffffff;
  if (have_libunwind) rules.insert(address, std::bit_cast<std::uint64_t>(rule));
  return rule;
}

std::uintptr_t word_at(std::uintptr_t address) {
  return *reinterpret_cast<const std::uintptr_t*>(address);
}

bool step_out(Frame& frame, FrameRule rule) {
  if (rule.base == FrameRule::Outermost) return false;
  const std::uintptr_t base =
      rule.base == FrameRule::FramePointer ? frame.frame_pointer : frame.stack_pointer;
  const std::uintptr_t stack = base + rule.frame_bytes;
  if (stack - frame.stack_pointer - 1 >= kMaxFrameBytes) return false;
  if (rule.saved_frame_pointer != 0) {
    frame.frame_pointer = word_at(stack - rule.saved_frame_pointer * kWord);
  }
  frame.stack_pointer = stack;
  frame.return_address = word_at(stack - kWord);
  return frame.return_address != 0;
}

// Returns the stack's hash, or 0 if a rule is unknown.
template <typename RuleAt>
std::uint64_t walk(Frame frame, std::uint64_t hash, RuleAt rule_at) {
  for (std::uint32_t left = settings().stack_depth;;) {
    const FrameRule rule = rule_at(frame.return_address);
    if (rule.base == FrameRule::Unknown) return 0;
    hash = (hash ^ frame.return_address ^ (std::uint64_t{rule.module} << 40)) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 32;
    if (--left == 0 || !step_out(frame, rule)) return hash | 1;
  }
}

std::uint32_t store_stack(const Frame& caller, std::uint64_t trace_id) {
  std::array<std::uintptr_t, kMaxStackDepth> frames{};
  std::size_t count = 0;
  const std::uint64_t hash = walk(caller, trace_id, [&](std::uintptr_t address) {
    frames[count++] = address;
    return learn_rule(address);
  });
  if (const std::uint64_t id = stack_ids.find(hash)) return static_cast<std::uint32_t>(id);

  std::array<char, (kMaxStackDepth + 1) * 10> buffer{};
  Encoder record(buffer.data());
  record.tag(trace::Tag::Stack);
  record.number(count);
  for (std::size_t index = 0; index < count; ++index) {
    announce_module(frames[index] - 1, trace_id);
    record.number(frames[index]);
  }
  add_note(record.bytes());
  stack_ids.insert(hash, ++last_id);
  return last_id;
}

AddressRange loader_range() { return AddressRange::of_object_at(&_r_debug); }

// Another library's constructor may allocate before ours runs. Loading libunwind then is safe
// unless the call comes from the loader or libc, which may hold the locks that dlopen needs.
bool may_load_from(const Frame& caller) {
  const auto libc = AddressRange::of_object_at(gnu_get_libc_version());
  return !loader_range().contains(caller.return_address) && !libc.contains(caller.return_address);
}

}  // namespace

void forget_stacks() {
  if (settings().stack_depth == 0) return;
  move_out_of_anonymous_memory(&rules, sizeof rules);
  move_out_of_anonymous_memory(&stack_ids, sizeof stack_ids);
  last_id = 0;
}

void prepare_stacks() {
  static std::atomic<bool> prepared;
  if (prepared.exchange(true)) return;
  if (active_trace() == 0 || settings().stack_depth == 0) {
    detail::stacks_off = true;
    return;
  }
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  detail::loader = loader_range();
  have_libunwind = load_libunwind();
  if (have_libunwind) return;
  detail::stacks_off = true;
  exclusively([] {
    warn("stacks need libunwind-x86_64.so.8, as the tracer was built with; tracing without them");
  });
}

std::uint32_t detail::take_stack(const Frame& caller) {
  const std::uint64_t trace_id = active_trace();
  if (trace_id == 0 || settings().stack_depth == 0) return 0;
  if (!have_libunwind && may_load_from(caller)) [[unlikely]]
    prepare_stacks();
  const std::uint64_t hash =
      walk(caller, trace_id, [](auto address) { return cached_rule(address); });
  auto id = static_cast<std::uint32_t>(hash != 0 ? stack_ids.find(hash) : 0);
  if (id == 0) [[unlikely]]
    exclusively([&] { id = store_stack(caller, trace_id); });
  return id;
}

std::uint32_t stack_id_without_loading(const Frame& caller) {
  return have_libunwind ? stack_id(caller) : 0;
}

void detail::loader_frees(const void* block) {
  if (block == nullptr || current_caller != Caller::Host || active_trace() == 0) return;
  exclusively([block] {
    const AddressRange range = forget_module(block);
    if (range.end == 0) return;
    rules.forget_keys([&](std::uint64_t address) { return range.contains(address - 1); });
  });
}

}  // namespace idealloc::tracer
