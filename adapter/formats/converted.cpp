#include "adapter/formats/converted.h"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "adapter/formats/csv.h"
#include "adapter/formats/json_stream.h"
#include "adapter/streams/source.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr const char* kProgram = "idealloc-convert";

[[noreturn]] void fail(int error) {
  throw Error(std::string("cannot run ") + kProgram + ": " + std::strerror(error));
}

// Unlike a pipe, it never makes its writer wait.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes) : descriptor_(memfd_create(kProgram, MFD_CLOEXEC)) {
    if (descriptor_ < 0) fail(errno);
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t count =
          pwrite(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(done));
      if (count < 0) fail(errno);
      done += count;
    }
  }
  ~MemoryFile() { close(descriptor_); }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;

  int descriptor() const { return descriptor_; }
  std::string content() const {
    return open_file("/proc/self/fd/" + std::to_string(descriptor_)).rest();
  }

 private:
  int descriptor_;
};

}  // namespace

std::optional<std::string> run_converter(const std::string& bytes,
                                         const std::vector<std::string>& words) {
  std::error_code ignored;
  std::string program =
      std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename(kProgram);
  if (access(program.c_str(), X_OK) != 0) program = kProgram;
  std::vector<char*> arguments{program.data()};
  for (const std::string& word : words) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  const MemoryFile input(bytes);
  const MemoryFile output("");
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output.descriptor(), STDOUT_FILENO);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error == ENOENT) return {};
  if (error != 0) fail(error);
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  if (status != 0) throw Error(std::string(kProgram) + " failed");
  return output.content();
}

namespace {

using nlohmann::json;

constexpr int kProtocol = 1;

struct ForeignFormat {
  const char* word;
  const char* description;
  const char* packages;
};
constexpr std::array<ForeignFormat, 3> kForeignFormats{
    {{"onnx", "an ONNX model", "'.[onnx]'"},
     {"snapshot", "a pickle, such as PyTorch's memory snapshot", "."},
     {"profile", "a profiler's Chrome trace", "."}}};

Content content_of(std::string text, const std::string& name) {
  const json answer = json::parse(text);
  if (answer.at("protocol") != kProtocol)
    throw Error(name + ": the Python package is of another release; install both alike");
  if (answer.contains("error"))
    throw Error(name + ": " + printable(answer.at("error").get<std::string>()));
  std::vector<std::string> notes;
  for (const json& note : answer.at("notes"))
    notes.push_back(name + ": " + printable(note.get<std::string>()));
  if (!answer.contains("csv"))
    return ModelFile{ModelFile::Format::ConvertedOnnx, name, std::move(text), std::move(notes)};
  const auto& rows = answer.at("csv").get_ref<const std::string&>();
  Table table = read_csv(open_bytes(name, rows), {.passed_through = {"call_site"}});
  table.lines = {};
  answer.at("reserved").get_to(table.reserved);
  table.notes.insert(table.notes.end(), notes.begin(), notes.end());
  return table;
}

}  // namespace

// ONNX starts with its first field, a small number, and goes on with a later one.
std::optional<Foreign> foreign_binary(Input& input) {
  const std::string_view start = input.peek(3);
  if (start.size() < 3) return {};
  if (start[0] == '\x80' && start[1] >= 2 && start[1] <= 5) return Foreign::Snapshot;
  if (start[0] == 8 && start[1] > 0 && start[1] < 32 &&
      std::string_view("\x12\x1a\x22\x28\x32\x3a\x42").find(start[2]) != start.npos)
    return Foreign::Onnx;
  return {};
}

// A profile is an object with "traceEvents", or a list of events, which have a phase and no size.
bool is_profile(Input& text) {
  struct Decided {};
  bool has_events = false;
  Input start = open_bytes("", text.peek(kMaxJsonValueBytes));
  try {
    stream_json(start, [&](const JsonToken& token) {
      const std::vector<std::string>& path = token.path;
      if (path.size() == 1 && is_among(path[0], "traceEvents buffers problem")) {
        has_events = path[0] == "traceEvents";
        throw Decided{};
      }
      if (path.empty() || !path[0].empty()) return;
      if (path.size() == 1 && token.ends()) throw Decided{};
      if (path.size() != 2) return;
      if (path[1] == "ph") has_events = true;
      if (role_of(path[1]) != Role::Size) return;
      has_events = false;
      throw Decided{};
    });
  } catch (const Decided&) {
  } catch (const Error&) {  // Either reader will name the fault, if it is more than the cut.
  }
  return has_events;
}

Content read_foreign(Foreign kind, Input input, const ReadOptions& options,
                     const std::string& path) {
  const ForeignFormat& format = kForeignFormats[static_cast<std::size_t>(kind)];
  std::vector<std::string> words{format.word, "--path=" + path};
  for (const std::string& dimension : options.dimensions) words.push_back("--dim=" + dimension);
  for (const std::string& shape : options.shapes) words.push_back("--shape=" + shape);
  const std::string bytes = input.rest();
  auto answer = options.converter ? options.converter(bytes, words) : run_converter(bytes, words);
  if (!answer) {
    throw Error(
        fmt::format("{}: this is {}, which needs idealloc's Python package. In idealloc's source "
                    "folder, run: pip install {}",
                    input.name(), format.description, format.packages));
  }
  try {
    return content_of(std::move(*answer), input.name());
  } catch (const json::exception& error) {
    throw Error(fmt::format("{}: idealloc-convert's answer cannot be read: {}", input.name(),
                            printable(error.what())));
  }
}

}  // namespace idealloc
