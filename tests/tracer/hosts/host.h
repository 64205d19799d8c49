// What the traced test programs share. Each runs the scenario that its first argument names.
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Sizes from 70,000 to 79,999 mark the blocks that a test looks for.
static inline void* mark(int number) { return malloc(70000 + (size_t)number); }

static inline void churn(int number, int times) {
  for (int done = 0; done < times; ++done) free(mark(number));
}

// Enough to fill the tracer's buffer several times.
enum { kMany = 20000 };

#define EXPECT(condition) \
  ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), _exit(99)))

#define SCENARIO(name) \
  if (argc > 1 && strcmp(argv[1], #name) == 0) return name(), 0
