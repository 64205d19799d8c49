#include "support/sandbox.h"

#include <sys/wait.h>

#include <doctest/doctest.h>
#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace idealloc::test {

namespace fs = std::filesystem;

Sandbox::Sandbox() : root_(fs::temp_directory_path() / "idealloc-test-XXXXXX") {
  if (mkdtemp(root_.data()) == nullptr) throw std::runtime_error("cannot make a temporary folder");
  folder_ = root_ + "/work";
  fs::create_directory(folder_);
}

Sandbox::~Sandbox() {
  std::error_code ignored;
  fs::remove_all(root_, ignored);
}

Ran Sandbox::run(const std::string& script) const {
  write("../script", "export PATH='" BUILD_DIR "/bin':$PATH LIB='" BUILD_DIR
                     "/lib' SAMPLES='" SOURCE_DIR
                     "/traces'\n"
                     "export TRACER=$LIB/libtrace.so\nulimit -c 0\n" +
                         script + "\nexit $?\n");
  const int status = std::system(
      ("cd '" + folder_ + "' && timeout 120 bash ../script </dev/null >../out 2>../err").c_str());
  return {WEXITSTATUS(status), read("../out"), read("../err")};
}

std::string Sandbox::read(const std::string& name) const {
  std::ostringstream content;
  content << std::ifstream(path(name)).rdbuf();
  return content.str();
}

void Sandbox::write(const std::string& name, const std::string& content) const {
  std::ofstream(path(name)) << content;
}

std::vector<std::string> Sandbox::files() const {
  std::vector<std::string> names;
  for (const auto& entry : fs::directory_iterator(folder_))
    names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

bool has_all(const std::string& things) {
  const Sandbox box;
  box.write("name", doctest::getContextOptions()->currentTest->m_name);
  const Ran ran = box.run(SOURCE_DIR "/tests/support/needs \"$(cat name)\" " + things + " -- true");
  std::fputs(ran.out.c_str(), stdout);
  return ran.status == 0;
}

}  // namespace idealloc::test
