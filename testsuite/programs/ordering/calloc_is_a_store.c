// The zeros that calloc writes can arrive after the pointer.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
_Atomic(int *) shared;
void *writer(void *unused) {
  int *p = calloc(1, sizeof *p);
  atomic_store_explicit(&shared, p, memory_order_relaxed);
  return unused;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, writer, 0);
  int *p = atomic_load_explicit(&shared, memory_order_acquire);
  if (p)
    assert(*p == 0); // fails: pso rmo armv8
  pthread_join(t, 0);
}
