// The calls themselves, from one thread and from many.
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <sys/resource.h>
#include <ucontext.h>

#include "host.h"

static void every_function(void) {
  volatile size_t too_much = SIZE_MAX / 2;
  void* block = malloc(70001);
  free(calloc(2, 35001));
  block = realloc(block, 70003);
  EXPECT(realloc(block, too_much) == NULL && errno == ENOMEM);
  EXPECT(reallocarray(NULL, too_much, 4) == NULL && calloc(too_much, 4) == NULL);
  errno = EDOM;
  EXPECT(realloc(realloc(NULL, 70004), 0) == NULL);
  free(reallocarray(NULL, 5, 14001));
  void* aligned = NULL;
  EXPECT(posix_memalign(&aligned, 3, 8) == EINVAL && posix_memalign(&aligned, 64, 70006) == 0);
  mark(7);
  free(aligned_alloc(128, 70016));
  free(memalign(256, 70009));
  free(valloc(70010));
  free(pvalloc(70000));
  free(malloc(0));
  free(NULL);
  free(aligned);
  mark(11);
  EXPECT(errno == EDOM);
}

static void in_threads(int rounds, int at_once, void* (*work)(void*)) {
  pthread_t threads[8];
  for (int round = 0; round < rounds; ++round) {
    for (int at = 0; at < at_once; ++at)
      EXPECT(pthread_create(&threads[at], NULL, work, NULL) == 0);
    for (int at = 0; at < at_once; ++at) pthread_join(threads[at], NULL);
  }
}

static void* grow_and_shrink(void* unused) {
  void* block = mark(1);
  for (int step = 0; step < 5000; ++step) block = realloc(block, step % 2 ? 70001 : 79000);
  free(block);
  return unused;
}

static void racing_realloc(void) {
  mallopt(M_ARENA_MAX, 1);
  in_threads(1, 8, grow_and_shrink);
}

static pthread_key_t key;

static void key_destructor(void* block) {
  free(block);
  churn(2, 1);
}

static void* set_key(void* unused) {
  pthread_setspecific(key, mark(1));
  return unused;
}

static long peak_kibibytes(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

static void many_threads(void) {
  pthread_key_create(&key, key_destructor);
  in_threads(500, 4, set_key);
  const long before = peak_kibibytes();
  in_threads(2000, 4, set_key);
  EXPECT(peak_kibibytes() - before < 3000);
}

static void coroutine(void) { churn(1, kMany); }

static void small_stack(void) {
  static struct {
    char canary[16384];
    char stack[2048];
  } memory;
  static ucontext_t outer, inner;
  getcontext(&inner);
  inner.uc_stack.ss_sp = memory.stack;
  inner.uc_stack.ss_size = sizeof memory.stack;
  inner.uc_link = &outer;
  makecontext(&inner, coroutine, 0);
  swapcontext(&outer, &inner);
  for (size_t at = 0; at < sizeof memory.canary; ++at) EXPECT(memory.canary[at] == 0);
}

static void signals(void) {
  sigset_t blocked, now;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGUSR1);
  sigprocmask(SIG_SETMASK, &blocked, NULL);
  raise(SIGUSR1);
  errno = EDOM;
  churn(1, kMany);
  EXPECT(errno == EDOM);
  sigpending(&now);
  EXPECT(sigismember(&now, SIGUSR1));
  sigprocmask(SIG_SETMASK, NULL, &now);
  for (int number = 1; number < 32; ++number) {
    struct sigaction action;
    sigaction(number, NULL, &action);
    EXPECT(sigismember(&now, number) == (number == SIGUSR1));
    EXPECT(action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN);
  }
}

static void nothing(void) {}

int main(int argc, char** argv) {
  SCENARIO(every_function);
  SCENARIO(racing_realloc);
  SCENARIO(many_threads);
  SCENARIO(small_stack);
  SCENARIO(signals);
  SCENARIO(nothing);
  return 98;
}
