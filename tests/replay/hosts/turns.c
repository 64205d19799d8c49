// Usage: host-turns WORKERS GAP
// The calls of a pool whose workers take turns, in an order that can be chosen. Starting a worker
// takes a block, and the first worker makes GAP of its own blocks between two starts.
#include <stdlib.h>

enum { kRows = 20000, kRowBytes = 1000, kStartBytes = 300, kResultBytes = 2000 };

int main(int count, char** words) {
  if (count != 3) return 2;
  const int workers = atoi(words[1]);
  const int gap = atoi(words[2]);
  static void* rows[kRows];
  static void* volatile kept;
  int started = 0;
  for (int worker = 0; worker < 8; ++worker) {
    for (int row = 0; row < kRows; ++row) {
      for (; started < workers && row >= 100 + started * gap; ++started) kept = malloc(kStartBytes);
      rows[row] = malloc(kRowBytes);
    }
    kept = malloc(kResultBytes);
    for (int row = 0; row < kRows; ++row) free(rows[row]);
  }
  return kept == NULL;
}
