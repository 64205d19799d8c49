#include "apps/commands/support/command.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <boost/program_options.hpp>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <set>
#include <sstream>
#include <utility>

#include "core/text/text.h"
#include "core/text/values.h"

namespace idealloc {
namespace {

namespace po = boost::program_options;

constexpr std::size_t kHelpWidth = 100;
constexpr std::size_t kHelpIndent = 30;

std::vector<FlagGroup> groups_of(const Command& command) {
  std::vector<FlagGroup> groups = command.groups;
  groups.push_back(
      {"About this command",
       {{"help,h", nullptr, "show this help"}, {"version", nullptr, "show the version"}}});
  return groups;
}

std::string long_name_of(const Flag& flag) { return {flag.name, std::strcspn(flag.name, ",")}; }

// In the layout from which help2man makes the man pages.
std::string help_on(const Flag& flag) {
  const char* comma = std::strchr(flag.name, ',');
  std::string line = fmt::format(
      "  {}--{}{}{}", comma != nullptr ? fmt::format("-{}, ", comma + 1) : "", long_name_of(flag),
      flag.value != nullptr ? " " : "", flag.value != nullptr ? flag.value : "");
  std::string text = line.size() + 2 > kHelpIndent ? std::exchange(line, "") + '\n' : "";
  line.resize(kHelpIndent - 1, ' ');
  std::istringstream words(flag.help);
  for (std::string word; words >> word; line += ' ' + word) {
    if (line.size() + word.size() >= kHelpWidth)
      text += std::exchange(line, std::string(kHelpIndent - 1, ' ')) + '\n';
  }
  return text + line + '\n';
}

std::string help_on(const Command& command) {
  std::string flags;
  for (const FlagGroup& group : groups_of(command)) {
    flags += group.title + ":\n";
    for (const Flag& flag : group.flags) flags += help_on(flag);
    flags += '\n';
  }
  return fmt::format("Usage: {} {}\n\n{}\n\n{}Examples:\n{}\nExit status:\n  {}\n", command.name,
                     command.usage, command.summary, flags, command.examples, command.exit_status);
}

Arguments parse(const Command& command, int argc, const char* const* argv) {
  std::vector<Flag> flags;
  for (const FlagGroup& group : groups_of(command))
    std::ranges::copy(group.flags, std::back_inserter(flags));
  po::options_description options;
  for (const Flag& flag : flags) {
    if (flag.value == nullptr) options.add_options()(flag.name, "");
    if (flag.value != nullptr) options.add_options()(flag.name, po::value<std::string>());
  }
  // An abbreviation would stop working as soon as a second flag began the same way.
  const int style = po::command_line_style::unix_style ^ po::command_line_style::allow_guessing;
  Arguments::Values values;
  std::vector<std::string> files;
  const auto parsed = po::command_line_parser(argc, argv).options(options).style(style).run();
  for (const po::option& option : parsed.options) {
    const std::string value = option.value.empty() ? "" : option.value[0];
    (option.position_key >= 0 ? files : values[option.string_key]).push_back(value);
  }
  for (const Flag& flag : flags) {
    const std::string name = long_name_of(flag);
    if (!flag.repeats && values.contains(name) && values[name].size() > 1) {
      throw po::error("--" + name + " is given more than once");
    }
  }
  return {std::move(values), std::move(files)};
}

// Otherwise the next file that is opened would take a closed stream's number, and get its text.
// Reading still fails, text for a closed stream is dropped, and a program that we start finds the
// stream closed.
void reserve_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_WRONLY | O_CLOEXEC);
  }
}

ExitCode dispatch(const Command& command, int argc, const char* const* argv) {
  const Arguments arguments = parse(command, argc, argv);
  if (arguments.has("help")) {
    print_result(help_on(command));
    return ExitCode::Done;
  }
  if (arguments.has("version")) {
    print_result(fmt::format("{} {}\n", command.name, IDEALLOC_VERSION));
    return ExitCode::Done;
  }
  if (arguments.files().empty()) throw po::error(fmt::format("no {}", command.operand));
  return command.run(arguments);
}

}  // namespace

const std::string& Arguments::only_file() const {
  if (files_.size() > 1) {
    throw Error(
        fmt::format("{}: one input at a time. Name the output with -o", printable(files_[1])));
  }
  return files_.at(0);
}

std::vector<std::string> Arguments::all(std::string_view flag) const {
  const auto found = values_.find(flag);
  return found == values_.end() ? std::vector<std::string>{} : found->second;
}

std::optional<std::string> Arguments::text(std::string_view flag) const {
  if (!has(flag)) return {};
  return all(flag)[0];
}

std::optional<std::uint64_t> Arguments::count(std::string_view flag, std::uint64_t least) const {
  const auto value = text(flag);
  if (!value) return {};
  return parse_count(fmt::format("--{}", flag), *value, least);
}

std::optional<std::size_t> Arguments::choice(std::string_view flag,
                                             const std::vector<std::string_view>& names) const {
  const auto value = text(flag);
  if (!value) return {};
  return parse_choice(fmt::format("--{}", flag), *value, names);
}

int run_command(const Command& command, int argc, const char* const* argv) {
  // A closed pipe or a file-size limit is then a failed write, which is reported.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  reserve_closed_streams();
  try {
    return static_cast<int>(dispatch(command, argc, argv));
  } catch (const Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
  } catch (const po::error& error) {
    std::fprintf(stderr, "%s: %s. See %s --help\n", command.name, printable(error.what()).c_str(),
                 command.name);
  } catch (const std::bad_alloc&) {
    std::fprintf(
        stderr,
        "%s: out of memory. Allow 25 bytes a buffer of a long trace, and up to 200 otherwise\n",
        command.name);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", command.name, printable(error.what()).c_str());
  }
  return static_cast<int>(ExitCode::Failed);
}

void print_result(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw Error(fmt::format("cannot write standard output: {}", std::strerror(errno)));
  }
}

void print_note(std::string_view text) {
  static std::set<std::string, std::less<>> printed;
  if (printed.emplace(text).second) std::fputs(fmt::format("{}\n", text).c_str(), stderr);
}

void print_summary(std::string_view text, bool output_is_taken) {
  output_is_taken ? print_note(trimmed(text)) : print_result(text);
}

}  // namespace idealloc
