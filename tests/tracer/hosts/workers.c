// A parent with 20 MiB forks three workers, which each add 30 MiB. Usage: host-workers CASE
//
//   together   110 MiB in all
//   in-turn    50
//   copying    170, since the workers also write to all that they inherit
//   orphaned   110, though the parent leaves at once, as a daemon's does
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { kMiB = 1 << 20 };

static void* volatile shared;
static void* volatile own;

__attribute__((noinline)) static void load_table(void) {
  shared = memset(malloc((size_t)20 * kMiB), 1, (size_t)20 * kMiB);
}

__attribute__((noinline)) static void work(int copies) {
  own = memset(malloc((size_t)30 * kMiB), 1, (size_t)30 * kMiB);
  if (copies) memset(shared, 2, (size_t)20 * kMiB);
  usleep(400000);
  free(own);
  exit(0);
}

int main(int count, char** words) {
  if (count != 2) return 2;
  // The first process only waits, for the pipe's last writer.
  int ends[2];
  if (strcmp(words[1], "orphaned") == 0 && pipe(ends) == 0 && fork() != 0) {
    close(ends[1]);
    return (int)read(ends[0], ends, 1);
  }
  load_table();
  for (int worker = 0; worker < 3; ++worker) {
    if (fork() == 0) work(strcmp(words[1], "copying") == 0);
    if (strcmp(words[1], "in-turn") == 0) wait(NULL);
  }
  while (strcmp(words[1], "orphaned") != 0 && wait(NULL) > 0) continue;
  return 0;
}
