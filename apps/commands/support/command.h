// What the commands share: flags, help, notes and exit codes.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

enum class ExitCode { Done = 0, No = 1, Failed = 2 };

struct Flag {
  const char* name;   // "output,o" is --output and -o.
  const char* value;  // What --help calls its value; null for a switch.
  const char* help;
  bool repeats = false;
};

// The flags for one job, which --help lists together.
struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

// Getters throw Error, naming the flag, for a malformed value.
class Arguments {
 public:
  using Values = std::map<std::string, std::vector<std::string>, std::less<>>;

  Arguments(Values values, std::vector<std::string> files)
      : values_(std::move(values)), files_(std::move(files)) {}

  const std::vector<std::string>& files() const { return files_; }
  const std::string& only_file() const;

  bool has(std::string_view flag) const { return values_.contains(flag); }
  std::vector<std::string> all(std::string_view flag) const;
  std::optional<std::string> text(std::string_view flag) const;
  std::optional<std::uint64_t> count(std::string_view flag, std::uint64_t least = 0) const;
  // The position of the flag's value among `names`.
  std::optional<std::size_t> choice(std::string_view flag,
                                    const std::vector<std::string_view>& names) const;

 private:
  Values values_;
  std::vector<std::string> files_;
};

struct Command {
  const char* name;
  const char* usage;
  const char* summary;
  const char* examples;
  std::vector<FlagGroup> groups;
  std::function<ExitCode(const Arguments&)> run;
  const char* exit_status = "0 done; 1 the answer is no; 2 bad usage or input, or I/O failed.";
  const char* operand = "input file";
};

// The whole of main(): every failure becomes one message and exit code 2.
int run_command(const Command& command, int argc, const char* const* argv);

// To standard output. Throws Error if that fails.
void print_result(std::string_view text);
// To standard error, unless the same text has gone there already.
void print_note(std::string_view text);
// To standard output; or to standard error, if a file is being written there.
void print_summary(std::string_view text, bool output_is_taken);

}  // namespace idealloc
