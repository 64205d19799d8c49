#include "tracer/command/preload.h"

#include <fmt/format.h>
#include <link.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>
#include <random>
#include <sstream>

#include "core/text.h"
#include "tracer/format/files.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;

constexpr const char* kLibrary = "libtrace.so";

// Where it is installed, or where it was built.
fs::path find_tracer() {
  const fs::path own = fs::read_symlink("/proc/self/exe").parent_path();
  for (const char* folder : {IDEALLOC_LIBRARY_FOLDER, "../lib"}) {
    if (fs::exists(own / folder / kLibrary)) return fs::canonical(own / folder) / kLibrary;
  }
  throw Error(fmt::format(
      "{} is missing",
      printable((own / IDEALLOC_LIBRARY_FOLDER / kLibrary).lexically_normal().string())));
}

void put_first(const char* variable, const std::string& entry) {
  const char* rest = getenv(variable);
  setenv(variable, (rest != nullptr && *rest != '\0' ? entry + ":" + rest : entry).c_str(), 1);
}

template <typename Record>
bool read_at(std::ifstream& file, std::uint64_t position, Record& record) {
  file.seekg(static_cast<std::streamoff>(position));
  return static_cast<bool>(file.read(reinterpret_cast<char*>(&record), sizeof record));
}

const char* fault_of_binary(const fs::path& program) {
  std::ifstream file(program, std::ios::binary);
  ElfW(Ehdr) header{};
  if (!read_at(file, 0, header) || !std::equal(ELFMAG, &ELFMAG[SELFMAG], header.e_ident))
    return nullptr;
  if (header.e_ident[EI_CLASS] != ELFCLASS64) return "is a 32-bit program";
  for (std::uint64_t index = 0; index < header.e_phnum; ++index) {
    ElfW(Phdr) segment{};
    if (!read_at(file, header.e_phoff + index * sizeof segment, segment) ||
        segment.p_type == PT_INTERP)
      return nullptr;
  }
  return program.filename().string().starts_with("ld-linux") ? nullptr : "is statically linked";
}

}  // namespace

std::uint64_t preload_tracer(const fs::path& trace, std::optional<std::uint64_t> stack_depth) {
  const fs::path tracer = find_tracer();
  if (tracer.string().find(':') != std::string::npos)
    throw Error(printable(tracer.string()) + ": the loader takes no path with a colon");
  // A space would end an entry of LD_PRELOAD, but not one of LD_LIBRARY_PATH.
  const bool has_space = tracer.string().find(' ') != std::string::npos;
  if (has_space) put_first("LD_LIBRARY_PATH", tracer.parent_path());
  put_first("LD_PRELOAD", has_space ? kLibrary : tracer);

  std::random_device device;
  const std::uint64_t run_id = std::uniform_int_distribution<std::uint64_t>(1)(device);
  const std::string out = fs::absolute(trace);
  setenv("IDEALLOC_TRACE_OUT", out.c_str(), 1);
  setenv("IDEALLOC_TRACE_RUN",
         fmt::format("{}:{}:{}", run_id, trace::hash_of_setting(out), out).c_str(), 1);
  if (stack_depth) setenv("IDEALLOC_TRACE_STACKS", std::to_string(*stack_depth).c_str(), 1);
  return run_id;
}

std::optional<fs::path> find_program(const std::string& name) {
  std::error_code error;
  if (name.find('/') != std::string::npos)
    return fs::exists(name, error) ? std::optional<fs::path>(name) : std::nullopt;
  const char* path = getenv("PATH");
  std::istringstream folders(std::string(path != nullptr ? path : "/bin:/usr/bin") + ":");
  for (std::string folder; std::getline(folders, folder, ':');) {
    const fs::path file = fs::path(folder) / name;
    if (fs::is_regular_file(file, error) && access(file.c_str(), X_OK) == 0) return file;
  }
  return {};
}

const char* why_untraceable(const fs::path& program) {
  struct stat status {};
  if (stat(program.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return nullptr;
  if ((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid()) return "is set-uid";
  if ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid()) return "is set-gid";
  return fault_of_binary(program);
}

}  // namespace idealloc
