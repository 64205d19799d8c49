#include "apps/commands/support/preload.h"

#include <link.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "apps/commands/support/child.h"
#include "apps/commands/support/command.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;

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

}  // namespace

fs::path find_beside_libraries(const std::string& name) {
  const fs::path commands = fs::read_symlink("/proc/self/exe").parent_path();
  for (const char* folder : {IDEALLOC_LIBRARY_FOLDER, "../lib"}) {
    if (fs::exists(commands / folder / name)) return fs::canonical(commands / folder) / name;
  }
  throw Error(printable((commands / IDEALLOC_LIBRARY_FOLDER / name).lexically_normal().string()) +
              " is missing");
}

void preload(const std::string& library) {
  const fs::path path = find_beside_libraries(library);
  if (path.string().find(':') != std::string::npos)
    throw Error(printable(path.string()) + ": the loader takes no path with a colon");
  // A space would end an entry of LD_PRELOAD, but not one of LD_LIBRARY_PATH.
  const bool has_space = path.string().find(' ') != std::string::npos;
  if (has_space) put_first("LD_LIBRARY_PATH", path.parent_path());
  put_first("LD_PRELOAD", has_space ? library : path.string());
}

int position_of_program(int argc, char** argv,
                        std::initializer_list<std::string_view> flags_with_values, int operands) {
  int at = 1;
  while (at < argc && (argv[at][0] == '-' || operands-- > 0)) {
    const std::string_view word = argv[at++];
    if (word == "--") break;
    if (std::ranges::count(flags_with_values, word) > 0) ++at;
  }
  return std::min(at, argc);
}

fs::path require_program(const std::string& name) {
  if (const auto program = find_program(name)) return *program;
  print_note(printable(name) + ": no such program");
  std::exit(kNotFound);
}

const char* why_not_preloaded(const fs::path& program) {
  struct stat status {};
  if (stat(program.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return nullptr;
  if ((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid()) return "is set-uid";
  if ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid()) return "is set-gid";
  return fault_of_binary(program);
}

}  // namespace idealloc
