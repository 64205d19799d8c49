// Programs that each take more memory than they hold, in one way.
// Usage: resident-workload KIND [fixed]
//
// With "fixed", it follows the advice that idealloc-analyze gives for that kind. In its steady
// state it prints the kernel's count of its anonymous bytes, and waits for a line or the end of its
// input. It then exits without freeing anything, unless the line is "free".
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define NAMED __attribute__((noinline)) static

enum { kMiB = 1 << 20, kMessages = 24000, kThreads = 5, kNodes = 1500000 };

static bool is_fixed;
static void* messages[kMessages];
static void* kept[kMessages];

static void* written(void* block, size_t size) {
  if (block == NULL || block == MAP_FAILED) abort();
  return memset(block, 1, size);
}

NAMED void* read_message(void) { return written(malloc(2000), 2000); }
NAMED void* keep_summary(size_t size) { return written(malloc(size), size); }
NAMED void* add_node(void) { return written(malloc(9), 9); }
NAMED void* reserve_table(void) { return written(malloc((size_t)512 * kMiB), kMiB); }
NAMED void* map_pool(size_t size) {
  return written(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
                 size);
}

// One in 16 of some blocks lasts. They have one size, so that any allocator mixes them.
static void stranded(void) {
  enum { kEvery = 16, kSize = 200, kBlocks = 10 * kMessages };
  void** blocks = calloc(kBlocks, sizeof *blocks);
  for (int at = 0; is_fixed && at < kBlocks / kEvery; ++at) kept[at] = keep_summary(kSize);
  for (int at = 0; at < kBlocks; ++at) {
    if (at % kEvery != 0) {
      blocks[at] = written(malloc(kSize), kSize);
    } else if (!is_fixed) {
      kept[at / kEvery] = keep_summary(kSize);
    }
  }
  for (int at = 0; at < kBlocks; ++at) free(blocks[at]);
  free(blocks);
  malloc_trim(0);
}

// A block on top keeps glibc from shrinking the heap.
static void* burst(void* keeper) {
  for (int at = 0; at < kMessages; ++at) messages[at] = read_message();
  *(void**)keeper = keep_summary(3000);
  for (int at = 0; at < kMessages; ++at) free(messages[at]);
  return NULL;
}

static void unreturned(void) {
  burst(kept);
  if (is_fixed) malloc_trim(0);
}

static pthread_barrier_t burst_is_over;

static void* burst_and_stay(void* keeper) {
  burst(keeper);
  pthread_barrier_wait(&burst_is_over);
  pause();
  return NULL;
}

static void arenas(void) {
  pthread_barrier_init(&burst_is_over, NULL, 2);
  for (int at = 0; at < kThreads; ++at) {
    pthread_t thread;
    pthread_create(&thread, NULL, burst_and_stay, &kept[at]);
    pthread_barrier_wait(&burst_is_over);
  }
}

static void rounding(void) {
  if (is_fixed) kept[0] = keep_summary((size_t)9 * kNodes);
  for (int at = 0; !is_fixed && at < kNodes; ++at) kept[0] = add_node();
}

static void mapped(void) {
  munmap(map_pool((size_t)8 * kMiB), (size_t)8 * kMiB);
  map_pool((size_t)40 * kMiB);
}

// Pages that are only read all show one page of zeros, which is not resident.
static void untouched(void) {
  const volatile char* table = kept[0] = reserve_table();
  for (size_t at = 0; at < (size_t)32 * kMiB; at += 4096) (void)table[at];
  kept[1] = keep_summary((size_t)20 * kMiB);
}

// An allocator that copies has both blocks at the peak.
static void resized(void) {
  void* block = keep_summary((size_t)40 * kMiB);
  kept[1] = keep_summary(kMiB);
  kept[0] = written(realloc(block, (size_t)50 * kMiB), (size_t)50 * kMiB);
}

// The child goes on, with its parent's heap.
static void forked(void) {
  for (int at = 0; at < kMessages; ++at) messages[at] = read_message();
  if (fork() != 0) exit(wait(NULL) < 0);
  kept[0] = keep_summary((size_t)10 * kMiB);
}

static void steady_state(void) {
  static char text[8192];
  const int status = open("/proc/self/status", O_RDONLY);
  const char* line = read(status, text, sizeof text - 1) > 0 ? strstr(text, "RssAnon:") : NULL;
  const long bytes = line != NULL ? 1024 * strtol(line + strlen("RssAnon:"), NULL, 10) : 0;
  const int length = snprintf(text, sizeof text, "%ld\n", bytes);
  if (write(STDOUT_FILENO, text, length) != length) abort();
  if (read(STDIN_FILENO, text, sizeof text) < 4 || strncmp(text, "free", 4) != 0) return;
  for (int at = 0; at < kMessages; ++at) free(kept[at]);
}

int main(int count, char** words) {
  static const struct {
    const char* name;
    void (*run)(void);
  } kinds[] = {{"stranded", stranded}, {"unreturned", unreturned}, {"arenas", arenas},
               {"rounding", rounding}, {"mapped", mapped},         {"untouched", untouched},
               {"resized", resized},   {"forked", forked}};
  is_fixed = count > 2;
  for (size_t at = 0; count > 1 && at < sizeof kinds / sizeof *kinds; ++at) {
    if (strcmp(words[1], kinds[at].name) != 0) continue;
    kinds[at].run();
    steady_state();
    return 0;
  }
  fputs("usage: resident-workload KIND [fixed]\n", stderr);
  return 2;
}
