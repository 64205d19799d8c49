#include "analyzer/heap/symbols.h"

#include <cxxabi.h>
#include <elfutils/libdwelf.h>
#include <elfutils/libdwfl.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <optional>

#include "analyzer/heap/debug_info.h"
#include "analyzer/heap/frame_filter.h"
#include "analyzer/heap/machine_code.h"
#include "core/text/text.h"

// libiberty's header would declare it again, differently.
#define HAVE_DECL_BASENAME 1
#include <libiberty/demangle.h>

namespace idealloc {

std::string demangled(std::string name) {
  name.resize(std::min({name.size(), name.find('@'), name.find(".llvm.")}));
  // Rust's older scheme is also valid as C++'s, so it comes first.
  std::unique_ptr<char, decltype(&std::free)> plain(rust_demangle(name.c_str(), 0), std::free);
  if (!plain && name.starts_with("_Z"))
    plain.reset(abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr));
  return plain ? plain.get() : name;
}

std::string bare_name(std::string_view function) {
  constexpr std::string_view kAnonymous = "(anonymous namespace)::";
  std::string name;
  for (int depth = 0; !function.empty(); function.remove_prefix(1)) {
    while (function.starts_with(kAnonymous) && function != kAnonymous)
      function.remove_prefix(kAnonymous.size());
    const char c = function[0];
    if (depth == 0 && name.ends_with("operator"))
      return name + std::string(function.substr(0, function.find('(', 1)));
    if (depth == 0 && (c == '(' || c == '.') && !name.empty()) break;
    if (c == '<' || c == '[' || c == '(') {
      ++depth;
    } else if (c == '>' || c == ']' || c == ')') {
      --depth;
    } else if (depth == 0 && c == ' ') {
      name.clear();  // That was the return type.
    } else if (depth == 0) {
      name += c;
    }
  }
  return name;
}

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

class Binary {
 public:
  Binary(const Module& module, const std::string* found)
      : path_(found != nullptr ? *found : module.path),
        name_(std::filesystem::path(module.path).filename()),
        is_unchecked_(module.build_id.empty()) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path_, ignored)) {
      flaw_ = "is gone (--symbols DIR looks for it); showing module+offset";
    } else {
      open(module.build_id);
    }
  }

  std::vector<Location> locate(std::uint64_t return_address) {
    const Dwarf_Addr call = return_address - 1;
    if (module_ != nullptr && is_signal_frame(module_, return_address))
      return {{kSignalFrame, "", 0, name_}};
    const char* symbol = symbols_.containing(call);
    // A coroutine returns to the start of a function that never called it.
    if (symbol == nullptr) symbol = symbols_.starting_at(return_address);
    if (symbol == nullptr) {
      if (flaw_ == nullptr) flaw_ = "is stripped; showing module+offset";
      return {{fmt::format("{}+{:#x}", name_, return_address), "", 0, name_, false}};
    }
    if (!debug_info_) debug_info_.emplace(dwfl_module_getdwarf(module_, &bias_));
    std::vector<Location> locations;
    for (const auto& [inlined, file, line] : debug_info_->lines_at(call - bias_)) {
      locations.push_back({demangled(inlined != nullptr ? inlined : symbol),
                           std::filesystem::path(file != nullptr ? file : "").lexically_normal(),
                           line, name_});
    }
    has_lines_ = has_lines_ || !locations.empty();
    if (locations.empty()) locations.push_back({demangled(symbol), "", 0, name_});
    return locations;
  }

  std::string callee_of(std::uint64_t return_address) const {
    const char* symbol =
        module_ != nullptr ? called_symbol(module_, symbols_, return_address) : nullptr;
    return symbol != nullptr ? demangled(symbol) : "";
  }

  bool is_lost() const { return module_ == nullptr; }
  const std::string& path() const { return path_; }

  // What is wrong with its names, to follow "this binary"; or null.
  const char* flaw() const {
    // Distributions strip their runtimes, whose frames are seldom call sites.
    if (module_ != nullptr && is_in_runtime({"", "", 0, name_})) return nullptr;
    if (flaw_ != nullptr) return flaw_;
    if (is_unchecked_)
      return "has no build id, so its names are wrong if it was rebuilt since it was traced. Link "
             "it with -Wl,--build-id to have that checked";
    if (debug_info_ && debug_info_->has_missed_split_unit())
      return "lacks a .dwo file, so lines and inlined calls are missing";
    if (has_lines_) return nullptr;
    return "has no debug information, so lines and inlined calls are missing";
  }

 private:
  void open(std::string_view build_id) {
    static const Dwfl_Callbacks kCallbacks{dwfl_build_id_find_elf, dwfl_standard_find_debuginfo,
                                           dwfl_offline_section_address, nullptr};
    session_.reset(dwfl_begin(&kCallbacks));
    Dwfl_Module* module =
        dwfl_report_elf(session_.get(), name_.c_str(), path_.c_str(), -1, 0, true);
    dwfl_report_end(session_.get(), nullptr, nullptr);
    const unsigned char* bits = nullptr;
    GElf_Addr address = 0;
    const int length = module != nullptr ? dwfl_module_build_id(module, &bits, &address) : 0;
    if (module != nullptr && length >= 0 &&
        build_id == std::string_view(reinterpret_cast<const char*>(bits), length)) {
      module_ = module;
      symbols_ = SymbolTable(module);
    } else {
      flaw_ = "has been rebuilt since it was traced; showing module+offset";
    }
  }

  std::string path_;
  std::string name_;
  bool is_unchecked_;
  const char* flaw_ = nullptr;
  std::unique_ptr<Dwfl, decltype(&dwfl_end)> session_{nullptr, dwfl_end};
  Dwfl_Module* module_ = nullptr;  // Null unless it is the file that ran.
  SymbolTable symbols_;
  std::optional<DebugInfo> debug_info_;
  Dwarf_Addr bias_ = 0;
  bool has_lines_ = false;
};

Binary& SymbolFiles::open(const Module& module) const {
  std::shared_ptr<Binary>& binary = opened_[module];
  const auto found = files_.find(key_of(module.path, module.build_id));
  if (!binary)
    binary =
        std::make_shared<Binary>(module, found != files_.end() ? &found->second.second : nullptr);
  return *binary;
}

Symbolizer::Symbolizer(const std::vector<Module>& modules, const SymbolFiles& files)
    : modules_(modules), files_(files) {}
const std::vector<Location>& Symbolizer::locate(StackFrame frame) {
  const auto [entry, is_new] = known_.try_emplace(frame);
  if (!is_new) return entry->second;
  if (frame.module == StackFrame::kNoModule)
    return entry->second = {{fmt::format("{:#x}", frame.address), "", 0, "", false}};
  return entry->second = binary_of(frame).locate(frame.address);
}

const Location* Symbolizer::callee_of(StackFrame frame, const std::string& module) {
  if (frame.module == StackFrame::kNoModule) return nullptr;
  const auto [entry, is_new] = callees_.try_emplace({frame, module});
  if (is_new) entry->second = {binary_of(frame).callee_of(frame.address), "", 0, module};
  return entry->second.function.empty() ? nullptr : &entry->second;
}

Binary& Symbolizer::binary_of(StackFrame frame) {
  Binary*& binary = binaries_[frame.module];
  if (binary == nullptr) binary = &files_.open(modules_[frame.module]);
  return *binary;
}

bool Symbolizer::has_lost_names() const {
  return std::ranges::any_of(binaries_, [](const auto& entry) { return entry.second->is_lost(); });
}

std::vector<std::string> Symbolizer::notes() const {
  constexpr std::size_t kMostNamed = 3;
  std::map<std::string_view, std::vector<fs::path>> by_flaw;
  for (const auto& [number, binary] : binaries_) {
    if (binary->flaw() != nullptr) by_flaw[binary->flaw()].emplace_back(binary->path());
  }
  std::vector<std::string> notes;
  for (const auto& [flaw, paths] : by_flaw) {
    std::string note = fmt::format("note: {} {}", printable(paths[0].string()), flaw);
    for (std::size_t at = 1; at < std::min(paths.size(), kMostNamed); ++at)
      note += (at == 1 ? ". Likewise " : ", ") + printable(paths[at].filename().string());
    notes.push_back(paths.size() > kMostNamed
                        ? fmt::format("{} and {} more", note, paths.size() - kMostNamed)
                        : note);
  }
  return notes;
}

}  // namespace idealloc
