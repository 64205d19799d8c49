#pragma once

namespace idealloc::test {

// The code is then some ten times slower, and the longest tests do less.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
inline constexpr bool kIsSanitized = true;
#else
inline constexpr bool kIsSanitized = false;
#endif

// How many of so many random cases to try.
constexpr int cases(int all) { return kIsSanitized ? (all + 7) / 8 : all; }

}  // namespace idealloc::test
