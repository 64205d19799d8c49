// Programs that make it hard to scan their pages, or to hook their mappings.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "host.h"

enum { kMiB = 1 << 20 };

static void fill_and_wait(void) {
  memset(malloc((size_t)8 * kMiB), 1, (size_t)8 * kMiB);
  usleep(30000);
  churn(1, 10);
}

static void forbid_ioctl(void) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ioctl, 1, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getrusage, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  EXPECT(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  EXPECT(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0);
}

static void filtered(void) {
  churn(1, 10);
  forbid_ioctl();
  fill_and_wait();
}

static void filtered_at_once(void) {
  forbid_ioctl();
  fill_and_wait();
}

// The kernel then gives the files in /proc/self to root.
static void other_user(void) {
  churn(1, 10);
  EXPECT(getuid() != 0 || setuid(65534) == 0);
  EXPECT(prctl(PR_SET_DUMPABLE, 0) == 0);
  fill_and_wait();
}

static void closes_all(void) {
  churn(1, 10);
  closefrom(3);
  fill_and_wait();
  EXPECT(dup(0) == 3);
}

static void mappings(void) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS;
  errno = EDOM;
  char* start = mmap(NULL, kMiB, PROT_READ | PROT_WRITE, flags, -1, 0);
  start = mremap(start, kMiB, (size_t)9 * kMiB, MREMAP_MAYMOVE);
  EXPECT(munmap(start + (size_t)8 * kMiB, kMiB) == 0 && errno == EDOM);
  memset(start, 1, (size_t)8 * kMiB);
  EXPECT(munmap(start + 1, kMiB) == -1 && errno == EINVAL);
  EXPECT(munmap(start, (size_t)-1) == -1 && munmap(start - 2 * (size_t)start, 4096) == -1);
  EXPECT(mremap(start, kMiB, (size_t)2 * kMiB, 0) == MAP_FAILED && errno == ENOMEM);
  EXPECT(mremap(start, kMiB, kMiB, 0x100) == MAP_FAILED && errno == EINVAL);
  EXPECT(mmap(NULL, 0, PROT_READ, flags, -1, 0) == MAP_FAILED && errno == EINVAL);
}

int main(int argc, char** argv) {
  SCENARIO(filtered);
  SCENARIO(filtered_at_once);
  SCENARIO(other_user);
  SCENARIO(closes_all);
  SCENARIO(mappings);
  return 2;
}
