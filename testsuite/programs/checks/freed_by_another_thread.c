// flags: --check bounds
// What one thread allocates, another may free, but only from its start.
#include <pthread.h>
#include <stdlib.h>

void *make(void *unused) { return malloc(8); }

int main(void) {
  pthread_t thread;
  void *first, *second;
  pthread_create(&thread, 0, make, 0);
  pthread_join(thread, &first);
  free(first); // holds
  pthread_create(&thread, 0, make, 0);
  pthread_join(thread, &second);
  free((char *)second + 1); // fails: all
}
