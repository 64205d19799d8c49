// Has an allocator built in, which maps its heap at the first call and must not be entered twice.
// That call comes before the tracer's constructor has run.
#include <stdbool.h>
#include <sys/mman.h>

#include "host.h"

enum { kHeapBytes = 16 << 20 };

void* malloc(size_t size) {
  static char* next;
  static bool is_busy;
  if (is_busy) _exit(98);
  is_busy = true;
  if (next == NULL)
    next = mmap(NULL, kHeapBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char* block = next;
  next += (size + 15) / 16 * 16;
  is_busy = false;
  return block;
}

void* calloc(size_t count, size_t size) { return malloc(count * size); }

void* realloc(void* old, size_t size) {
  return old != NULL ? memmove(malloc(size), old, size) : malloc(size);
}

void free(void* block) { (void)block; }

static void allocate_early(void) { free(malloc(1)); }
__attribute__((section(".preinit_array"), used)) static void (*early)(void) = allocate_early;

int main(void) { return memset(malloc(kHeapBytes / 2), 1, kHeapBytes / 2) == NULL; }
