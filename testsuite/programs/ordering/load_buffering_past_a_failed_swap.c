// A swap that succeeds acquires, but one that fails does not, so the store after it can pass it.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int x, y;

static void *echo(void *unused) {
  if (atomic_load_explicit(&y, memory_order_acquire))
    atomic_store_explicit(&x, 1, memory_order_relaxed);
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, echo, 0);
  int expected = 0;
  int swapped = atomic_compare_exchange_strong_explicit(&x, &expected, 2, memory_order_acquire,
                                                        memory_order_relaxed);
  atomic_store_explicit(&y, 1, memory_order_relaxed);
  pthread_join(thread, 0);
  assert(swapped); // fails: rmo armv8
}
