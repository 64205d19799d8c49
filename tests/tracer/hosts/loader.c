// A C program that loads a C++ plugin, whose path is in $PLUGIN.
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>

#include "host.h"

static int count_runtime(struct dl_phdr_info* object, size_t size, void* count) {
  (void)size;
  *(int*)count += strstr(object->dlpi_name, "libstdc++") != NULL;
  free(malloc(10));
  return 0;
}

static int runtimes_loaded(void) {
  int count = 0;
  dl_iterate_phdr(count_runtime, &count);
  return count;
}

static void use_plugin(void) {
  void* handle = dlopen(getenv("PLUGIN"), RTLD_NOW | RTLD_LOCAL);
  EXPECT(handle != NULL);
  EXPECT(((int (*)(void))dlsym(handle, "throw_and_catch"))() == 2);
  dlclose(handle);
}

static void plugin(void) {
  EXPECT(runtimes_loaded() == 0 && dlerror() == NULL);
  use_plugin();
}

static void* iterate(void* unused) {
  for (int done = 0; done < 2000; ++done) {
    runtimes_loaded();
    churn(5, 1);
  }
  return unused;
}

static void under_load(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, iterate, NULL);
  for (int done = 0; done < 100; ++done) use_plugin();
  pthread_join(thread, NULL);
}

int main(int argc, char** argv) {
  SCENARIO(plugin);
  SCENARIO(under_load);
  return 98;
}
