// Starts other processes. Each allocates a block that marks it.
#include <errno.h>
#include <pthread.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/wait.h>

#include "host.h"

static char* const kChild[] = {"host-processes", "child", NULL};
static atomic_int done;

static void child(void) { mark(2); }

static void reap(void) {
  int status = 1;
  EXPECT(wait(&status) > 0 && status == 0);
}

static void* keep_allocating(void* unused) {
  while (!done) free(malloc(100));
  return unused;
}

static void fork_under_load(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, keep_allocating, NULL);
  void* inherited = mark(1);
  for (int made = 0; made < 20; ++made) {
    if (fork() == 0) {
      free(inherited);
      churn(2, 3);
      exit(0);
    }
    reap();
  }
  done = 1;
  pthread_join(thread, NULL);
  EXPECT(wait(NULL) == -1 && errno == ECHILD);
}

static void spawn(void) {
  mark(1);
  EXPECT(chdir("/") == 0);
  if (vfork() == 0) {
    execvp(kChild[0], kChild);
    _exit(1);
  }
  reap();
  pid_t pid = 0;
  EXPECT(posix_spawnp(&pid, kChild[0], NULL, NULL, kChild, environ) == 0);
  reap();
  EXPECT(system("host-processes child") == 0);
  mark(3);
  execvp(kChild[0], kChild);
}

// The grandchild starts its program only once the first process has gone.
static void daemonise(void) {
  int alive[2];
  EXPECT(pipe(alive) == 0);
  mark(1);
  if (fork() != 0) return;
  close(alive[1]);
  setsid();
  if (fork() != 0) _exit(0);
  char byte = 0;
  EXPECT(read(alive[0], &byte, 1) == 0);
  execvp(kChild[0], kChild);
}

static void linger(void) {
  mark(1);
  puts("ready");
  fflush(stdout);
  getchar();
}

int main(int argc, char** argv) {
  SCENARIO(child);
  SCENARIO(fork_under_load);
  SCENARIO(spawn);
  SCENARIO(daemonise);
  SCENARIO(linger);
  return 98;
}
