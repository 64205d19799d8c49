// Every kind of new and delete, and call sites with known names.
#include <new>
#include <vector>

#include "host.h"

extern "C" int throw_and_catch();

namespace sites {

[[gnu::noinline]] void leak() { mark(9); }
[[gnu::noinline]] std::vector<char> hold() { return std::vector<char>(5'000'000); }

}  // namespace sites

int main(int argc, char**) {
  const auto wide = static_cast<std::align_val_t>(512);
  operator delete(operator new(70004), 70004);
  operator delete[](operator new[](70005, std::nothrow));
  operator delete(operator new(70144, wide), wide);
  operator delete[](operator new[](70656, wide, std::nothrow), 70656, wide);
  sites::leak();
  EXPECT(sites::hold().size() == 5'000'000);
  EXPECT(argc > 1 || throw_and_catch() == 2);
}
