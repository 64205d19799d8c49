#include "analyzer/heap/symbols.h"

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <span>

#include "core/text.h"

namespace idealloc {
namespace {

template <typename Type>
using MallocPointer = std::unique_ptr<Type, decltype(&std::free)>;

std::string demangled(std::string name) {
  name.resize(std::min(name.size(), name.find('@')));  // A symbol version.
  if (!name.starts_with("_Z")) return name;
  const MallocPointer<char> plain(abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr),
                                  std::free);
  return plain ? plain.get() : name;
}

bool is_allocator(std::string_view symbol, std::string_view file) {
  constexpr std::array kPrefixes{"_Znw",  "_Zna",  "_ZSt",          "_ZNSt",       "_ZNKSt",
                                 "_ZNSs", "_ZNSa", "_ZN9__gnu_cxx", "operator new"};
  constexpr std::array kWrappers{"strdup",  "strndup",  "xmalloc",   "xcalloc",  "xrealloc",
                                 "xstrdup", "g_malloc", "g_malloc0", "g_realloc"};
  return symbol == "malloc" || symbol == "calloc" || symbol == "realloc" ||
         file.find("/include/c++/") != std::string_view::npos ||
         std::ranges::any_of(kPrefixes,
                             [&](const char* prefix) { return symbol.starts_with(prefix); }) ||
         std::ranges::any_of(kWrappers, [&](const char* name) { return symbol.ends_with(name); });
}

const char* name_of(Dwarf_Die& function) {
  Dwarf_Attribute attribute;
  const char* name =
      dwarf_formstring(dwarf_attr_integrate(&function, DW_AT_linkage_name, &attribute));
  return name != nullptr ? name : dwarf_diename(&function);
}

Dwarf_Word number_of(Dwarf_Die& die, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word value = 0;
  dwarf_formudata(dwarf_attr(&die, name, &attribute), &value);
  return value;
}

}  // namespace

class Symbolizer::Binary {
 public:
  explicit Binary(const Module& module)
      : path_(module.path), name_(std::filesystem::path(path_).filename()) {
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(path_, ignored)) {
      flaw_ = "is gone";
    } else if (module.build_id.empty()) {
      flaw_ = "had no build id, so there is no telling whether it has changed";
    } else {
      open(module.build_id);
    }
  }

  std::vector<Location> locate(std::uint64_t return_address) {
    const Dwarf_Addr call = return_address - 1;
    const char* symbol = symbol_at(call);
    if (symbol == nullptr) {
      if (flaw_ == nullptr) flaw_ = "is stripped";
      return {{fmt::format("{}+{:#x}", name_, return_address), "", 0, name_, false}};
    }
    int line = 0;
    const char* file =
        dwfl_lineinfo(dwfl_module_getsrc(module_, call), nullptr, &line, nullptr, nullptr, nullptr);
    std::vector<Location> locations;
    const auto add = [&](const char* function) {
      const char* known_file = file != nullptr ? file : "";
      locations.push_back(
          {demangled(function), known_file, line, name_, is_allocator(function, known_file)});
    };
    for_each_inlined_call(call,
                          [&](const char* function, const char* caller_file, int caller_line) {
                            add(function);
                            file = caller_file;
                            line = caller_line;
                          });
    add(symbol);
    return locations;
  }

  std::string note() const {
    return flaw_ == nullptr
               ? ""
               : fmt::format("note: {} {}; showing module+offset", printable(path_), flaw_);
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
    if (length > 0 && build_id == std::string_view(reinterpret_cast<const char*>(bits), length)) {
      module_ = module;
    } else {
      flaw_ = "has been rebuilt since it was traced";
    }
  }

  // libdw gives the nearest symbol, which in a stripped file may be another function.
  const char* symbol_at(Dwarf_Addr address) const {
    if (module_ == nullptr) return nullptr;
    GElf_Off offset = 0;
    GElf_Sym symbol;
    const char* name =
        dwfl_module_addrinfo(module_, address, &offset, &symbol, nullptr, nullptr, nullptr);
    return name != nullptr && offset < symbol.st_size ? name : nullptr;
  }

  // Innermost first.
  template <typename Visit>
  void for_each_inlined_call(Dwarf_Addr address, Visit visit) const {
    Dwarf_Addr bias = 0;
    Dwarf_Die* unit = dwfl_module_addrdie(module_, address, &bias);
    Dwarf_Files* files = nullptr;
    Dwarf_Die* found = nullptr;
    if (unit == nullptr || dwarf_getsrcfiles(unit, &files, nullptr) != 0) return;
    if (dwarf_getscopes(unit, address - bias, &found) <= 0) return;
    const MallocPointer<Dwarf_Die> lexical(found, std::free);
    const int count = dwarf_getscopes_die(lexical.get(), &found);
    if (count <= 0) return;
    const MallocPointer<Dwarf_Die> physical(found, std::free);
    for (Dwarf_Die& scope : std::span(found, count)) {
      if (dwarf_tag(&scope) == DW_TAG_subprogram) break;
      if (dwarf_tag(&scope) != DW_TAG_inlined_subroutine) continue;
      const char* name = name_of(scope);
      visit(name != nullptr ? name : "(inlined)",
            dwarf_filesrc(files, number_of(scope, DW_AT_call_file), nullptr, nullptr),
            static_cast<int>(number_of(scope, DW_AT_call_line)));
    }
  }

  std::string path_;
  std::string name_;
  const char* flaw_ = nullptr;
  std::unique_ptr<Dwfl, decltype(&dwfl_end)> session_{nullptr, dwfl_end};
  Dwfl_Module* module_ = nullptr;  // Null unless it is the file that ran.
};

std::string Location::text() const {
  if (!file.empty())
    return fmt::format("{} ({}:{})", function, std::filesystem::path(file).filename().string(),
                       line);
  return function.starts_with(module) ? function : fmt::format("{} ({})", function, module);
}

Symbolizer::Symbolizer(const std::vector<Module>& modules) : modules_(modules) {}
Symbolizer::~Symbolizer() = default;

const std::vector<Location>& Symbolizer::locate(StackFrame frame) {
  const auto [entry, is_new] = known_.try_emplace(frame);
  if (!is_new) return entry->second;
  if (frame.module == StackFrame::kNoModule)
    return entry->second = {{fmt::format("{:#x}", frame.address), "", 0, "", false}};
  std::unique_ptr<Binary>& binary = binaries_[frame.module];
  if (!binary) binary = std::make_unique<Binary>(modules_[frame.module]);
  return entry->second = binary->locate(frame.address);
}

std::vector<std::string> Symbolizer::notes() const {
  std::vector<std::string> notes;
  for (const auto& [number, binary] : binaries_) {
    if (std::string note = binary->note(); !note.empty()) notes.push_back(std::move(note));
  }
  return notes;
}

}  // namespace idealloc
