#include "tracer/system/settings.h"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <span>

#include "tracer/system/system.h"
#include "tracer/system/text.h"

// The loader's pointer to argc, which argv and the first environment follow.
extern "C" void* __libc_stack_end;

namespace idealloc::tracer {

const char* const* arguments() { return static_cast<const char* const*>(__libc_stack_end) + 1; }

const char* const* first_environment() {
  return arguments() + *static_cast<long*>(__libc_stack_end) + 1;
}

// Not getenv: bash replaces that, and environ is null until libc's constructor has run.
std::string_view variable(std::string_view name_and_equals) {
  const char* const* entry = environ;
  if (entry == nullptr) entry = first_environment();
  for (; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (text.starts_with(name_and_equals)) return from(text, name_and_equals.size());
  }
  return "";
}

namespace {

constexpr std::string_view kRunVariable = "IDEALLOC_TRACE_RUN=";

Settings loaded;
Text run_entry;

// With its last entry, AT_NULL.
std::span<const ElfW(auxv_t)> auxiliary_vector() {
  const char* const* word = first_environment();
  while (*word != nullptr) ++word;
  while (*word == nullptr) ++word;  // unsetenv leaves more than one.
  const auto* entries = reinterpret_cast<const ElfW(auxv_t)*>(word);
  std::size_t count = 1;
  while (entries[count - 1].a_type != AT_NULL) ++count;
  return {entries, count};
}

// A process that was given another IDEALLOC_TRACE_OUT than its parent starts its own run.
bool join_run(std::string_view out) {
  std::string_view run = variable(kRunVariable);
  const std::uint64_t run_id = take_number(run);
  run = from(run, 1);
  if (run_id == 0 || take_number(run) != trace::hash_of_setting(out) || !run.starts_with(":/"))
    return false;
  loaded.run_id = run_id;
  loaded.pattern << from(run, 1);
  return true;
}

void start_run(std::string_view out) {
  loaded.run_id = random_id();
  loaded.starts_run = true;
  std::array<char, PATH_MAX> folder{};
  if (!out.starts_with('/') && getcwd(folder.data(), folder.size()) != nullptr) {
    loaded.pattern << folder.data() << "/";
  }
  loaded.pattern << (out.empty() ? "trace.zst" : out);
  run_entry << kRunVariable << loaded.run_id << ":" << trace::hash_of_setting(out) << ":"
            << loaded.pattern.view();
}

std::uint32_t stack_depth() {
  const std::string_view text = variable("IDEALLOC_TRACE_STACKS=");
  std::string_view rest = text;
  const std::uint64_t depth = take_number(rest);
  if (rest.empty() && text.size() < 10 && depth <= kMaxStackDepth) {
    return static_cast<std::uint32_t>(depth);
  }
  warn(join("IDEALLOC_TRACE_STACKS is \"", text, "\", not a depth from 0 to ", kMaxStackDepth,
            "; tracing without stacks")
           .view());
  return 0;
}

}  // namespace

const Settings& settings() {
  if (loaded.run_id == 0) {
    remember_standard_error();
    const std::string_view out = variable("IDEALLOC_TRACE_OUT=");
    if (!join_run(out)) start_run(out);
    loaded.stack_depth = stack_depth();
  }
  return loaded;
}

// setenv would take memory from the heap that is being measured. Programs may look for the
// auxiliary vector behind the environment.
void publish_run() {
  if (!loaded.starts_run || environ == nullptr) return;
  std::size_t count = 0;
  while (environ[count] != nullptr) ++count;
  const auto auxiliary = auxiliary_vector();
  void* memory = mmap(nullptr, (count + 2) * sizeof(char*) + auxiliary.size_bytes(),
                      PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return;
  auto** entries = static_cast<char**>(memory);
  char** end = std::copy_if(environ, environ + count, entries, [](std::string_view entry) {
    return !entry.starts_with(kRunVariable);
  });
  *end = const_cast<char*>(run_entry.c_str());
  std::memcpy(end + 2, auxiliary.data(), auxiliary.size_bytes());
  environ = entries;
}

}  // namespace idealloc::tracer
