// flags: --check null,bounds
// A hazard pointer without its store-load fence.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
_Atomic(long *) current, hazard;
void *reader(void *unused) {
  long *p = atomic_load_explicit(&current, memory_order_acquire);
  atomic_store_explicit(&hazard, p, memory_order_release);
  if (p && atomic_load_explicit(&current, memory_order_acquire) == p)
    assert(*p == 1); // fails: tso pso rmo armv8
  atomic_store_explicit(&hazard, 0, memory_order_release);
  return unused;
}
int main(void) {
  long *old = malloc(sizeof *old);
  *old = 1;
  current = old;
  pthread_t t;
  pthread_create(&t, 0, reader, 0);
  current = 0;
  if (hazard != old)
    free(old);
  pthread_join(t, 0);
}
