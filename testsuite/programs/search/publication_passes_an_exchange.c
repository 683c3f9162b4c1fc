// Under armv8 only the load of an exchange acquires, so its store may be passed.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

int *shared;
void *take(void *unused) {
  int *object = __atomic_load_n(&shared, __ATOMIC_ACQUIRE);
  if (object)
    assert(*object == 1); // fails: armv8
  return 0;
}
int main(void) {
  pthread_t thread;
  int *own = malloc(sizeof *own);
  *own = 0;
  pthread_create(&thread, 0, take, 0);
  __atomic_exchange_n(own, 1, __ATOMIC_ACQUIRE);
  __atomic_store_n(&shared, own, __ATOMIC_RELAXED);
}
