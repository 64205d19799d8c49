// Allocates from a busy thread and an idle one, then ends in the way that the argument names.
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>

#include "host.h"

static sem_t allocated;

static void* idle(void* unused) {
  mark(2);
  sem_post(&allocated);
  pause();
  return unused;
}

int main(int argc, char** argv) {
  const char* ending = argc > 1 ? argv[1] : "";
  pthread_t thread;
  sem_init(&allocated, 0, 0);
  pthread_create(&thread, NULL, idle, NULL);
  sem_wait(&allocated);
  churn(1, kMany / 2);
  if (strcmp(ending, "failed_exec_then_kill") == 0) execv("/no/such/program", argv);
  churn(1, kMany / 2);
  mark(3);
  if (strstr(ending, "kill") != NULL) raise(SIGKILL);
  if (strcmp(ending, "crash") == 0) raise(SIGSEGV);
  if (strcmp(ending, "abort") == 0) abort();
  if (strcmp(ending, "_exit") == 0) _exit(7);
  if (strcmp(ending, "execv") == 0) execv("/bin/true", argv);
  if (strcmp(ending, "execl") == 0) execl("/bin/true", "true", NULL);
  return 0;
}
