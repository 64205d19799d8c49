// What the library needs of glibc beyond its allocation functions.
#pragma once

#include <cstddef>

namespace idealloc::replay {

// A program can reach glibc's free() past the hooks: through a handle of that library, as Python's
// ctypes does, or from a library that is loaded with RTLD_DEEPBIND. glibc would then abort on a
// block from the arena. So from now on, the loader finds the hooks there too.
void redirect_libc();

// As malloc_trim(). It does nothing before redirect_libc().
int trim_real_heap(std::size_t pad);

// glibc maps a large block afresh until it has seen one as large freed, and from then on keeps such
// blocks' pages. This shows it a block that it would have seen without the arena.
void show_freed_block(std::size_t size);

}  // namespace idealloc::replay
