// What a trial must follow to come out right. Usage: host-trials CASE
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { kBlocks = 20000, kSize = 2000 };

static void* volatile blocks[kBlocks];
static void* volatile kept;

static void* fill(void* unused) {
  for (int at = 0; at < kBlocks; ++at) blocks[at] = memset(malloc(kSize), 1, kSize);
  kept = malloc(kSize);
  return unused;
}

static void empty(void) {
  for (int at = 0; at < kBlocks; ++at) free(blocks[at]);
}

// Each thread takes over the arena of the last, if that has ended.
static void ending_threads(void) {
  for (int round = 0; round < 4; ++round) {
    pthread_t thread;
    pthread_create(&thread, NULL, fill, NULL);
    pthread_join(thread, NULL);
    empty();
  }
}

// With a short decay, jemalloc returns the pages during the calls after the burst.
static void decaying(void) {
  fill(NULL);
  empty();
  for (int round = 0; round < 100; ++round) {
    usleep(10000);
    for (int at = 0; at < 1000; ++at) free(kept = malloc(100000));
  }
}

static void trimmed(void) {
  fill(NULL);
  empty();
  malloc_trim(0);
  usleep(500000);
}

// Threads allocate, resize and free each other's blocks. Some of the calls fail.
static void* exchange(void* seed) {
  unsigned state = (unsigned)(uintptr_t)seed;
  for (int round = 0; round < 50000; ++round) {
    const size_t size = 1 + (size_t)rand_r(&state) % 20000;
    void* volatile* place = &blocks[rand_r(&state) % 1000];
    void* block = __atomic_exchange_n(place, NULL, __ATOMIC_ACQ_REL);
    volatile size_t too_large = SIZE_MAX / 2;
    if (round % 1000 == 0 && realloc(block, too_large) != NULL) abort();
    if (round % 3 != 0) free(block);
    block = round % 3 == 0   ? realloc(block, size)
            : round % 3 == 1 ? calloc(1, size)
                             : memalign(64, size);
    free(__atomic_exchange_n(place, memset(block, 1, size), __ATOMIC_ACQ_REL));
  }
  return NULL;
}

static void exchanging(void) {
  pthread_t threads[3];
  for (uintptr_t at = 0; at < 3; ++at) pthread_create(&threads[at], NULL, exchange, (void*)at);
  for (int at = 0; at < 3; ++at) pthread_join(threads[at], NULL);
}

int main(int count, char** words) {
  if (count != 2) return 2;
  if (strcmp(words[1], "ending") == 0) ending_threads();
  if (strcmp(words[1], "decaying") == 0) decaying();
  if (strcmp(words[1], "trimmed") == 0) trimmed();
  if (strcmp(words[1], "exchanging") == 0) exchanging();
  return 0;
}
