// A release fence does not keep a store before a later load.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int x, y; int a, b;
void *t(void *p) {
  atomic_store_explicit(&x, 1, memory_order_relaxed);
  atomic_thread_fence(memory_order_release);
  a = atomic_load_explicit(&y, memory_order_relaxed);
  return p;
}
int main(void) {
  pthread_t h; pthread_create(&h, 0, t, 0);
  atomic_store_explicit(&y, 1, memory_order_relaxed);
  atomic_thread_fence(memory_order_release);
  b = atomic_load_explicit(&x, memory_order_relaxed);
  pthread_join(h, 0);
  assert(a || b); // fails: tso pso rmo armv8
}
