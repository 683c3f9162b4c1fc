// The two paths end in one state, but on one the load may come after the free.
// flags: --check bounds
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

_Bool __VERIFIER_nondet_bool(void);
int *shared;
void *take(void *unused) {
  int *object = __atomic_load_n(&shared, __ATOMIC_ACQUIRE);
  if (object)
    free(object);
  return 0;
}
int main(void) {
  pthread_t thread;
  int *own = malloc(sizeof *own);
  *own = 0;
  pthread_create(&thread, 0, take, 0);
  if (!__VERIFIER_nondet_bool())
    (void)*(volatile int *)own; // fails: rmo armv8
  __atomic_store_n(&shared, own, __ATOMIC_RELAXED);
}
