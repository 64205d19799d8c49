#include "adapter/streams/transfer.h"

#include <doctest/doctest.h>
#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "core/jobs/random.h"
#include "support/sandbox.h"

using namespace idealloc;
using namespace idealloc::test;
using namespace std::chrono_literals;

// With no patience, every call after the first asks to keep out of the cache.
TEST_CASE("bytes that keep out of the cache arrive whole and in order") {
  const Sandbox box;
  Random random(1);
  std::string text(3'000'000, ' ');
  for (char& byte : text) byte = static_cast<char>(random.below(256));
  const auto some = [&] { return 1 + random.below(std::size_t{200'000}); };

  const int out = open(box.path("file").c_str(), O_CREAT | O_WRONLY, 0600);
  Transfer writer(0s);
  for (std::string_view left = text; !left.empty();) {
    const ssize_t count = writer.write(out, left.substr(0, some()));
    REQUIRE(count > 0);
    left.remove_prefix(count);
  }
  close(out);
  CHECK((box.read("file") == text));

  const int in = open(box.path("file").c_str(), O_RDONLY);
  Transfer reader(0s);
  std::string read;
  for (ssize_t count = 1; count > 0;) {
    std::string part(some(), ' ');
    count = reader.read(in, part);
    REQUIRE(count >= 0);
    read.append(part, 0, count);
  }
  close(in);
  CHECK((read == text));
}

TEST_CASE("a pipe, which has no cache to keep out of, works and gives its own errors") {
  std::array<int, 2> ends{};
  REQUIRE(pipe(ends.data()) == 0);
  Transfer writer(0s);
  Transfer reader(0s);
  for (const std::string_view word : {"one", "two", "six"}) {
    std::string got(3, ' ');
    CHECK(writer.write(ends[1], word) == 3);
    CHECK(reader.read(ends[0], got) == 3);
    CHECK(got == word);
  }
  CHECK((writer.write(ends[0], "x") == -1 && errno == EBADF));
  for (const int end : ends) close(end);
}
