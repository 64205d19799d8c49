// Correct programs that an arena could harm. Each prints "ok", or fails.
//
// Usage: pages-workload KIND MIB
#define _GNU_SOURCE
#include <dlfcn.h>
#include <malloc.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static size_t bytes;

static void require(int holds, const char* what) {
  if (holds) return;
  fprintf(stderr, "pages-workload: %s\n", what);
  exit(1);
}

// The compiler may otherwise take out a block that is never read.
static char* used(void* block) {
  require(block != NULL, "out of memory");
  __asm__ volatile("" : : "r"(block) : "memory");
  return block;
}

static char* filled(size_t size) { return used(memset(used(malloc(size)), 1, size)); }

// Twice, so that the arena has reason to keep the pages.
static void warm_up(void) {
  for (int round = 0; round < 2; ++round) free(filled(bytes));
}

static void in_child(void (*work)(char*), char* block) {
  if (fork() == 0) {
    work(block);
    _exit(0);
  }
  int status = 0;
  wait(&status);
  require(status == 0, "the child failed");
}

static void loop(void) {
  for (int round = 0; round < 20; ++round) free(filled(bytes));
}

// As a sort does, it takes a buffer for the worst case, and uses only the ends.
static void reserve(void) {
  char* buffer = used(malloc(20 * bytes));
  buffer[0] = buffer[20 * bytes - 1] = 1;
  free(used(buffer));
}

// Each round has the traced sizes or, from 50 MiB on, every other round has larger ones.
static void varying(void) {
  enum { kBlocks = 64 };
  char* blocks[kBlocks];
  // glibc keeps smaller blocks in its heap once it has freed one of this size.
  free(filled(4 << 20));
  for (size_t round = 0; round < 40; ++round) {
    const size_t more = bytes >= 50 << 20 && round % 2 == 1 ? 300000 : 0;
    for (size_t at = 0; at < kBlocks; ++at) blocks[at] = filled(600000 + 4096 * at + more);
    // The last stays, so that glibc cannot shorten its heap.
    for (size_t at = 0; at + (round == 1) < kBlocks; ++at) free(blocks[at]);
  }
}

// Each round has a large block, and half as many bytes in small ones: with it, or after it.
static void mixed_rounds(int together) {
  enum { kSmall = 2000 };
  const size_t count = bytes / 3 / kSmall;
  char** blocks = (char**)used(malloc(count * sizeof *blocks));
  for (int round = 0; round < 40; ++round) {
    char* large = filled(bytes / 3);
    if (!together) free(large);
    for (size_t at = 0; at < count / 2; ++at) blocks[at] = filled(kSmall);
    if (together) free(large);
    for (size_t at = 0; at < count / 2; ++at) free(blocks[at]);
  }
  free((void*)blocks);
}

static void together(void) { mixed_rounds(1); }
static void by_turns(void) { mixed_rounds(0); }

static void sparse(void) {
  for (int round = 0; round < 12; ++round) {
    char* table = used(round % 2 == 0 ? malloc(bytes) : calloc(bytes, 1));
    for (size_t at = 0; at < bytes; at += 1 << 20) {
      require(round % 2 == 0 || table[at] + table[at + 8192] == 0, "calloc gave no zeros");
      table[at] = 1;
    }
    free(used(table));
  }
}

static void append(void) {
  char* texts[2] = {NULL, NULL};
  for (size_t length = 0; length < bytes; length += 2048) {
    for (int which = 0; which < 2; ++which) {
      texts[which] = used(realloc(texts[which], length + 2048));
      memset(texts[which] + length, (int)(length / 2048 % 100), 2048);
    }
  }
  for (size_t at = 0; at < bytes; at += 2048)
    require(texts[0][at] == (char)(at / 2048 % 100) && texts[1][at] == texts[0][at],
            "bytes changed");
}

static void resize(void) {
  char* block = used(realloc(filled(bytes), bytes / 2));
  char* other = used(memset(used(malloc(bytes / 4)), 2, bytes / 4));
  block = used(realloc(block, bytes));
  for (size_t at = 0; at < bytes / 2; at += 999) require(block[at] == 1, "bytes changed");
  free(other);
  free(block);
}

// A much larger block follows a freed one: first another block, and then the same.
static void leap(void) {
  for (int round = 0; round < 4; ++round) {
    free(filled(bytes / 8));
    free(filled(bytes));
    char* block = used(realloc(filled(bytes / 8), bytes));
    require(block[0] == 1 && block[bytes / 8 - 1] == 1, "bytes changed");
    free(used(memset(block, 2, bytes)));
  }
}

static void capacity(void) {
  char* block = used(malloc(bytes));
  for (size_t at = 0; at < bytes; at += 16) {
    require(malloc_usable_size(used(block)) >= bytes, "the usable size is too small");
    block[at] = 1;
  }
  free(block);
}

static void fill_own(char* unused) { free(unused != NULL ? unused : filled(bytes - 4096)); }

static void worker(void) {
  warm_up();
  in_child(fill_own, NULL);
}

static void small_blocks(void) {
  warm_up();
  for (size_t total = 0; total < bytes; total += 1000) filled(1000);
}

static void own_mapping(void) {
  warm_up();
  char* pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(pages != MAP_FAILED, "out of memory");
  used(memset(pages, 1, bytes));
}

static void check_ones(char* block) { require(block[bytes / 2] == 1, "the child sees no data"); }

static void page_state(void) {
  const int advice[] = {MADV_DONTFORK, MADV_WIPEONFORK};
  for (int round = 0; round < 6; ++round) {
    char* block = used(memset(used(aligned_alloc(4096, bytes)), 1, bytes));
    in_child(check_ones, block);
    require((round % 3 == 2 ? mprotect(block + 4096, bytes - 4096, PROT_READ)
                            : madvise(block, bytes, advice[round % 3])) == 0,
            "the pages cannot be changed");
    free(block);
  }
}

static void libc_handle(void) {
  void* libc = dlopen("libc.so.6", RTLD_NOW);
  void* (*own_realloc)(void*, size_t) = (void* (*)(void*, size_t))dlsym(libc, "realloc");
  void (*own_free)(void*) = (void (*)(void*))dlsym(libc, "free");
  own_free(filled(bytes));
  own_free(own_realloc(filled(bytes), 100));
}

static sigjmp_buf before_loop;
static void jump(int signal) { siglongjmp(before_loop, signal); }

// The blocks are large, since claiming them is what the signal is to interrupt. It jumps only once:
// afterwards the blocks come from glibc, whose own heap does not survive such a jump.
static void jump_out(void) {
  static char* kept[300];
  static volatile int jumps;
  for (int at = 0; at < 300; ++at) kept[at] = used(malloc(100000));
  signal(SIGALRM, jump);
  sigsetjmp(before_loop, 1);
  if (getenv("JUMP") != NULL && jumps++ == 0) {
    ualarm(300, 0);
    for (;;) free(used(malloc(bytes)));
  }
  for (int round = 0; round < 20000; ++round) free(used(malloc(bytes)));
  for (int at = 0; at < 300; ++at) free(kept[at]);
}

// As under a garbage collector, blocks are freed in bursts, whose length depends on the input.
static void collected(void) {
  enum { kBlocks = 6000 };
  static char* blocks[kBlocks];
  const size_t burst = 2 * (bytes >> 20);
  for (size_t at = 0, freed = 0; at < kBlocks; ++at) {
    blocks[at] = filled(65536 + at * 7919 % 200000);
    if (at + 1 < freed + 2 * burst) continue;
    for (const size_t end = freed + burst; freed < end; ++freed) free(blocks[freed]);
  }
}

// A second block that only just fits under the limit on address space.
static void near_limit(void) {
  warm_up();
  const char* more = getenv("MORE_MIB");
  free(used(malloc(more != NULL ? strtoul(more, NULL, 10) << 20 : 1)));
  warm_up();
}

int main(int argc, char** argv) {
  const struct {
    const char* name;
    void (*run)(void);
  } kinds[] = {{"loop", loop},
               {"sparse", sparse},
               {"together", together},
               {"by-turns", by_turns},
               {"reserve", reserve},
               {"varying", varying},
               {"append", append},
               {"resize", resize},
               {"leap", leap},
               {"collected", collected},
               {"capacity", capacity},
               {"worker", worker},
               {"small-blocks", small_blocks},
               {"own-mapping", own_mapping},
               {"page-state", page_state},
               {"libc-handle", libc_handle},
               {"jump-out", jump_out},
               {"near-limit", near_limit}};
  require(argc == 3, "give a kind, and a size in MiB");
  bytes = strtoul(argv[2], NULL, 10) << 20;
  for (size_t at = 0; at < sizeof kinds / sizeof *kinds; ++at) {
    if (strcmp(argv[1], kinds[at].name) != 0) continue;
    kinds[at].run();
    puts("ok");
    return 0;
  }
  require(0, "there is no such kind");
}
