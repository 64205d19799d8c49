// Takes away what the tracer needs to write.
#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "host.h"

static void limit(int resource, rlim_t value) {
  const struct rlimit both = {value, value};
  EXPECT(setrlimit(resource, &both) == 0);
}

static void reuse_descriptors(void) {
  churn(1, kMany);
  closefrom(3);
  EXPECT(open("own.txt", O_RDWR | O_CREAT, 0666) == 3);
  for (int descriptor = 4; descriptor < 1024; ++descriptor) dup2(3, descriptor);
  EXPECT(chdir("/") == 0);
  churn(1, kMany);
  struct stat status;
  EXPECT(fstat(3, &status) == 0 && status.st_size == 0 && fcntl(4, F_GETFD) == 0);
}

static void no_descriptors(void) {
  closefrom(3);
  limit(RLIMIT_NOFILE, 16);
  churn(1, kMany);
  for (int descriptor = 3; descriptor < 16; ++descriptor)
    EXPECT(open("/dev/null", O_RDONLY) == descriptor);
  churn(1, kMany);
  EXPECT(fcntl(0, F_GETFD) == 0 && wait(NULL) == -1 && errno == ECHILD);
}

// Random sizes do not compress, so the trace soon outgrows any small limit.
static void big_trace(void) {
  mark(1);
  for (int done = 0; done < 20 * kMany; ++done) free(malloc((size_t)random() % 60000));
  puts("finished");
}

static void lower_size_limit(void) {
  limit(RLIMIT_FSIZE, 100000);
  big_trace();
}

int main(int argc, char** argv) {
  SCENARIO(reuse_descriptors);
  SCENARIO(no_descriptors);
  SCENARIO(big_trace);
  SCENARIO(lower_size_limit);
  return 98;
}
