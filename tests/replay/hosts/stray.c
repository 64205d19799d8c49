// Usage: host-stray [NAME=NUMBER]...
// A seeded random program that can stray from its own trace. It fills each block, and checks it
// before it is freed. It exits 1 if a block is wrong.
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { kSlots = 64, kMostThreads = 32 };

static struct {
  long seed, steps, rounds, threads;
  long noise;    // Per mille of the steps, which differ in any way.
  long skip;     // Steps that are left out, after the first quarter.
  long extra;    // Steps that are added there.
  long forks;    // A child does the work too; with 2, only the child.
  long largest;  // Up to 16, all blocks are alike, with no alignment.
} settings = {1, 2000, 1, 1, 0, 0, 0, 0, 3000};

typedef struct {
  unsigned char* bytes;
  size_t size;
  unsigned char mark;
} Block;

// Through it, blocks are freed by other threads.
static Block letterbox;
static pthread_mutex_t letterbox_lock = PTHREAD_MUTEX_INITIALIZER;

static void require(int holds, const char* what) {
  if (holds) return;
  fprintf(stderr, "wrong: %s\n", what);
  _exit(1);
}

static uint64_t mix(uint64_t bits) {
  bits = (bits + 0x9e3779b97f4a7c15) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 29) * 0x94d049bb133111eb;
  return bits ^ bits >> 32;
}

static void check(const unsigned char* bytes, size_t size, unsigned char mark) {
  require(size == 0 || (bytes[0] == mark && memcmp(bytes, bytes + 1, size - 1) == 0), "content");
}

static void drop(Block* block) {
  check(block->bytes, block->size, block->mark);
  free(block->bytes);
  *block = (Block){0};
}

static void* allocate(size_t size, uint64_t draw) {
  const size_t alignment = (size_t)32 << draw / 8 % 8;
  void* bytes = NULL;
  switch (settings.largest <= 16 ? 7 : draw % 8) {
    case 0: check(bytes = calloc(1, size), size, 0); return bytes;
    case 1: require(posix_memalign(&bytes, alignment, size) == 0, "failure"); break;
    case 2: bytes = draw & 64 ? memalign(alignment, size) : valloc(size); break;
    default: return malloc(size);
  }
  require((uintptr_t)bytes % alignment == 0, "alignment");
  return bytes;
}

static void replace(Block* block, size_t size, uint64_t draw) {
  if (draw % 4 == 0 && size > 0) {
    check(block->bytes, block->size, block->mark);
    block->bytes = realloc(block->bytes, size);
    check(block->bytes, size < block->size ? size : block->size, block->mark);
  } else {
    drop(block);
    block->bytes = allocate(size, draw / 4);
  }
  block->size = malloc_usable_size(block->bytes);
  require(block->size >= size && (uintptr_t)block->bytes % 16 == 0, "size");
  block->mark = (unsigned char)(1 + (draw >> 32) % 255);
  memset(block->bytes, block->mark, block->size);
}

static void step(Block* slots, uint64_t draw) {
  replace(&slots[draw % kSlots], mix(draw) % (size_t)settings.largest, mix(~draw));
}

static void stray(Block* slots, uint64_t draw, uint64_t noise) {
  Block* block = &slots[noise / 8 % kSlots];
  Block own = *block;
  switch (noise % 8) {
    case 0: return;
    case 1: step(slots, noise); break;
    case 2:
      replace(&slots[draw % kSlots], mix(noise) % (size_t)settings.largest, mix(~draw));
      return;
    case 3: replace(block, mix(draw) % (size_t)settings.largest, mix(~draw)); return;
    case 4: drop(block); break;
    case 5: *block = (Block){0}; break;
    case 6: require(realloc(own.bytes, SIZE_MAX / 4) == NULL, "no failure"); break;
    default:
      pthread_mutex_lock(&letterbox_lock);
      *block = letterbox;
      letterbox = own;
      pthread_mutex_unlock(&letterbox_lock);
  }
  step(slots, draw);
}

static void run_round(Block* slots, uint64_t seed) {
  for (long at = 0; at < settings.steps; ++at) {
    if (at == settings.steps / 4) {
      for (long more = 0; more < settings.extra; ++more) step(slots, mix(~seed + (uint64_t)more));
      at += settings.skip;
    }
    const uint64_t draw = mix(seed + (uint64_t)at);
    const uint64_t noise = mix(draw + 1);
    if ((long)(noise % 1000) < settings.noise) {
      stray(slots, draw, mix(noise));
    } else {
      step(slots, draw);
    }
  }
}

// Each round leaks a block, and makes a result before it frees the last.
static void* work(void* number) {
  Block slots[kSlots] = {{0}};
  Block results[2] = {{0}};
  for (long round = 0; round < settings.rounds; ++round) {
    run_round(slots, mix((uint64_t)settings.seed * 64 + (uintptr_t)number));
    Block leak = {0};
    replace(&leak, 40, 13);
    replace(&results[round % 2], 5 * (size_t)settings.largest, 13);
    drop(&results[(round + 1) % 2]);
  }
  int status = 0;
  if (settings.forks == 1 && fork() == 0) {
    run_round(slots, 7);
    _exit(0);
  }
  require(settings.forks != 1 || (wait(&status) > 0 && status == 0), "child");
  for (int at = 0; at < kSlots; ++at) drop(&slots[at]);
  return NULL;
}

int main(int count, char** words) {
  const char* names[] = {
      "seed=", "steps=", "rounds=", "threads=", "noise=", "skip=", "extra=", "forks=", "largest="};
  long* values[] = {&settings.seed,    &settings.steps, &settings.rounds,
                    &settings.threads, &settings.noise, &settings.skip,
                    &settings.extra,   &settings.forks, &settings.largest};
  for (int at = 1; at < count; ++at) {
    for (size_t name = 0; name < sizeof names / sizeof *names; ++name) {
      if (strncmp(words[at], names[name], strlen(names[name])) == 0)
        *values[name] = atol(words[at] + strlen(names[name]));
    }
  }
  int status = 0;
  if (settings.forks == 2 && fork() != 0) return wait(&status) < 0 || status != 0;
  pthread_t threads[kMostThreads];
  for (long at = 1; at < settings.threads; ++at)
    pthread_create(&threads[at], NULL, work, (void*)at);
  work(NULL);
  for (long at = 1; at < settings.threads; ++at) pthread_join(threads[at], NULL);
  return 0;
}
