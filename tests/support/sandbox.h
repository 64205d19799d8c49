// A temporary folder in which to run commands.
#pragma once

#include <ostream>
#include <string>
#include <vector>

namespace idealloc::test {

struct Ran {
  int status;  // 128 + the signal, if one ended it.
  std::string out;
  std::string err;
};

class Sandbox {
 public:
  Sandbox();
  ~Sandbox();
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;

  // In bash, with the built programs on the PATH. $TRACER is libtrace.so, $LIB its folder, and
  // $SAMPLES the traces folder.
  Ran run(const std::string& script) const;

  std::string path(const std::string& name) const { return folder_ + "/" + name; }
  std::string read(const std::string& name) const;
  void write(const std::string& name, const std::string& content) const;
  // Sorted.
  std::vector<std::string> files() const;

 private:
  std::string root_;
  std::string folder_;
};

// Gives doctest the whole text to show when the part is missing.
struct Containing {
  std::string part;

  friend bool operator==(const std::string& text, const Containing& self) {
    return text.find(self.part) != std::string::npos;
  }
  friend std::ostream& operator<<(std::ostream& out, const Containing& self) {
    return out << "..." << self.part << "...";
  }
};

// Whether these things, as tests/support/needs takes them, are there. If not, it says which is
// missing.
bool has_all(const std::string& things);

// Ends a test case, as skipped, that lacks a package.
#define NEEDS(things) \
  if (!idealloc::test::has_all(things)) return

}  // namespace idealloc::test
