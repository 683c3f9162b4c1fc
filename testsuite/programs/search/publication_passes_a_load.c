// The store that publishes an object may pass a load from it.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

int *shared;
void *take(void *unused) {
  int *object = __atomic_load_n(&shared, __ATOMIC_ACQUIRE);
  if (object)
    *object = 1;
  return 0;
}
int main(void) {
  pthread_t thread;
  int *own = malloc(sizeof *own);
  *own = 0;
  pthread_create(&thread, 0, take, 0);
  int seen = *own;
  __atomic_store_n(&shared, own, __ATOMIC_RELAXED);
  assert(seen == 0); // fails: rmo armv8
}
