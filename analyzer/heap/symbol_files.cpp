#include "analyzer/heap/symbol_files.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <optional>

#include "core/text/text.h"

namespace idealloc {
namespace {

namespace fs = std::filesystem;

// What a binary is looked up by.
Module key_of(const fs::path& path, const std::string& build_id) {
  return {build_id.empty() ? path.filename() : "", build_id};
}

// Raw bytes, which are empty if it has none; nothing if it is no ELF file.
std::optional<std::string> build_id_of(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return {};
  Elf* elf = elf_begin(descriptor, ELF_C_READ_MMAP, nullptr);
  const void* bytes = nullptr;
  const ssize_t length = elf_kind(elf) == ELF_K_ELF ? dwelf_elf_gnu_build_id(elf, &bytes) : -1;
  std::optional<std::string> id;
  if (length >= 0) id = std::string_view(static_cast<const char*>(bytes), length);
  elf_end(elf);
  close(descriptor);
  return id;
}

}  // namespace

SymbolFiles::SymbolFiles(const std::vector<std::string>& folders) {
  elf_version(EV_CURRENT);
  for (const std::string& folder : folders) {
    std::error_code error;
    if (fs::directory_iterator(folder, error); error)
      throw Error("--symbols: " + printable(folder) + ": " + error.message());
    for (const auto& entry :
         fs::recursive_directory_iterator(folder, fs::directory_options::skip_permission_denied)) {
      const auto id = entry.is_regular_file(error) ? build_id_of(entry.path()) : std::nullopt;
      if (!id) continue;
      auto& largest = files_[key_of(entry.path(), *id)];
      largest = std::max(largest, {entry.file_size(error), entry.path().string()});
    }
  }
}

const std::string* SymbolFiles::find(const Module& module) const {
  const auto found = files_.find(key_of(module.path, module.build_id));
  return found != files_.end() ? &found->second.second : nullptr;
}

}  // namespace idealloc
