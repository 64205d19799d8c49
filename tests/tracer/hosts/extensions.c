// Calls the functions that its allocator has beside the standard ones. Each block crosses between
// one of them and malloc or free, and it prints how many marked blocks it has had.
#include <dlfcn.h>
#include <errno.h>
#include <stdint.h>

#include "host.h"

// The loader fills these in before the program starts. All others are looked up by name.
__attribute__((weak)) void* mallocx(size_t size, int flags);
__attribute__((weak)) void* rallocx(void* block, size_t size, int flags);
__attribute__((weak)) size_t xallocx(void* block, size_t size, size_t extra, int flags);
__attribute__((weak)) void sdallocx(void* block, size_t size, int flags);
__attribute__((weak)) void free_sized(void* block, size_t size);
__attribute__((weak)) void* tc_malloc(size_t size);
__attribute__((weak)) void* mi_malloc(size_t size);

enum { kSize = 70001, kLarger = 79001, kJemallocZero = 0x40 };
static int marked;

// Runs the next statement with `function` set to each of these that is in malloc's library.
#define EACH(Result, Arguments, ...)                                          \
  for (const char** name = (const char*[]){__VA_ARGS__, NULL}; *name; ++name) \
    for (Result(*function) Arguments = find(*name); function; function = NULL)

static void* find(const char* name) {
  void* library = dlopen(getenv("ALLOCATOR"), RTLD_NOW | RTLD_NOLOAD);
  void* own = dlsym(library, name);
  Dl_info place;
  // dlsym goes on to the library's dependencies, of which glibc's functions must not be used.
  if (own != NULL && dladdr(own, &place) && strstr(place.dli_fname, "/libc.so") &&
      strcmp(getenv("ALLOCATOR"), "libc.so.6") != 0)
    return NULL;
  return own;
}

static char* filled(void) {
  ++marked;
  return memset(malloc(kSize), 'x', kSize);
}

static void drop(char* block, size_t alignment) {
  EXPECT(block != NULL && (uintptr_t)block % alignment == 0);
  ++marked;
  free(memset(block, 'y', kSize));
}

static void drop_grown(char* block, size_t alignment) {
  EXPECT(block != NULL && block[0] == 'x' && block[kSize - 1] == 'x');
  drop(block, alignment);
}

static void drop_zeroed(char* block) {
  EXPECT(block[0] == 0 && block[kSize - 1] == 0);
  drop(block, 16);
}

static void allocating(void) {
  EACH(void*, (size_t), "__libc_malloc", "tc_malloc", "tc_new", "tc_newarray", "mi_malloc",
       "mi_new")
  drop(function(kSize), 16);
  EACH(void*, (size_t, size_t), "__libc_calloc", "tc_calloc", "mi_calloc")
  drop_zeroed(function(kSize, 1));
  EACH(void*, (size_t, size_t), "__libc_memalign", "tc_memalign", "mi_memalign", "_aligned_malloc")
  drop(function(4096, kSize), 4096);
  EACH(void*, (size_t, size_t), "tc_new_aligned", "mi_malloc_aligned", "mi_new_aligned")
  drop(function(kSize, 4096), 4096);
  EACH(void*, (size_t), "__libc_valloc", "tc_valloc", "mi_valloc", "__libc_pvalloc")
  drop(function(kSize), 4096);
  EACH(int, (void**, size_t, size_t), "__posix_memalign", "tc_posix_memalign",
       "mi_posix_memalign") {
    void* block = NULL;
    EXPECT(function(&block, 3, kSize) == EINVAL && function(&block, 256, kSize) == 0);
    drop(block, 256);
  }
  static char text[kSize];
  memset(text, 'x', kSize - 1);
  EACH(char*, (const char*, size_t), "strdup", "strndup", "mi_strdup", "mi_strndup") {
    char* copy = function(text, kLarger);
    EXPECT(strcmp(copy, text) == 0);
    drop(copy, 16);
  }
  EACH(void*, (size_t, const void*), "tc_new_nothrow")
  EXPECT(function(SIZE_MAX / 2, "") == NULL);
}

static void resizing(void) {
  EACH(void*, (void*, size_t), "__libc_realloc", "tc_realloc", "mi_realloc", "mi_rezalloc") {
    char* block = filled();
    EXPECT(function(block, SIZE_MAX / 2) == NULL);
    drop_grown(function(block, kLarger), 16);
  }
  EACH(void*, (void*, size_t), "reallocf", "mi_new_realloc")
  drop_grown(function(filled(), kLarger), 16);
  EACH(void*, (void*, size_t), "reallocf")
  EXPECT(function(filled(), SIZE_MAX / 2) == NULL);
  EACH(void*, (void*, size_t, size_t), "mi_realloc_aligned")
  drop_grown(function(filled(), kLarger, 16), 16);
  EACH(int, (void*, size_t, size_t), "reallocarr") {
    char* block = filled();
    EXPECT(function(&block, kLarger, 1) == 0);
    drop_grown(block, 16);
  }
  // Some allocators give a block, and others null.
  void* empty = realloc(filled(), 0);
  printf("%s ", empty != NULL ? "block" : "null");
  free(empty);
}

static void freeing(void) {
  EACH(size_t, (void*, int), "sallocx", "tc_malloc_size", "malloc_size", "mi_usable_size",
       "MallocExtension_GetAllocatedSize") {
    char* block = filled();
    const size_t usable = function(block, 0);
    EXPECT(usable >= kSize && usable < 2 * kSize);
    free(memset(block, 0, usable));
  }
  EACH(void, (void*, int), "__libc_free", "__libc_cfree", "vfree", "dallocx", "tc_free",
       "tc_delete", "mi_free", "mi_cfree")
  function(filled(), 0);
  EACH(void, (void*, size_t), "tc_free_sized", "tc_delete_sized", "mi_free_size")
  function(filled(), kSize);
  if (free_sized != NULL) free_sized(filled(), kSize);
}

static void with_jemallocs_flags(void) {
  if (mallocx == NULL) return;
  drop_zeroed(mallocx(kSize, kJemallocZero));
  drop(mallocx(kSize, 12), 4096);
  char* grown = rallocx(filled(), kLarger, 12 | kJemallocZero);
  drop_grown(grown, 4096);
  char* block = filled();
  EXPECT(xallocx(block, (size_t)1 << 50, 0, 0) < 2 * kSize);
  sdallocx(block, kSize, 0);
}

static void in_a_heap(void) {
  void* (*new_heap)(void) = find("mi_heap_new");
  void* (*allocate)(void*, size_t) = find("mi_heap_malloc");
  void (*destroy)(void*) = find("mi_heap_destroy");
  if (new_heap == NULL) return;
  void* heap = new_heap();
  for (int made = 0; made < 3; ++made, ++marked) EXPECT(allocate(heap, kSize) != NULL);
  destroy(heap);
}

static void every_function(void) {
  allocating();
  resizing();
  freeing();
  with_jemallocs_flags();
  in_a_heap();
  printf("%d", marked);
}

static void look_for_allocators(void) {
  printf("%d %d %d %d", mallocx != NULL, tc_malloc != NULL, mi_malloc != NULL, free_sized != NULL);
  for (const char** name = (const char*[]){"sdallocx", "tc_free", "mi_free", NULL}; *name; ++name)
    printf(" %d", dlsym(RTLD_DEFAULT, *name) != NULL);
}

int main(int argc, char** argv) {
  SCENARIO(every_function);
  SCENARIO(look_for_allocators);
  return 98;
}
