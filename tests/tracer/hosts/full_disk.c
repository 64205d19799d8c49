// Preloaded behind the tracer, stands in for a disk on which no file can grow past 100,000 bytes.
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>

enum { kRoom = 100000 };

long syscall(long number, ...) {
  static long (*real)(long, ...);
  long argument[6];
  va_list list;
  va_start(list, number);
  for (int at = 0; at < 6; ++at) argument[at] = va_arg(list, long);
  va_end(list);
  if (number == SYS_pwrite64 && argument[2] + argument[3] > kRoom)
    argument[2] = kRoom - argument[3];
  if (number == SYS_fallocate || (number == SYS_pwrite64 && argument[2] <= 0)) {
    errno = ENOSPC;
    return -1;
  }
  if (!real) real = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
  return real(number, argument[0], argument[1], argument[2], argument[3], argument[4], argument[5]);
}
