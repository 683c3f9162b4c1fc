// A swap that succeeds leaves `expected` alone, so an address made from that does not wait for it.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int data;
_Atomic(int *) pointer;

static void *publish(void *unused) {
  data = 1;
  atomic_store_explicit(&pointer, &data, memory_order_release);
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, publish, 0);
  int *expected = &data;
  if (atomic_compare_exchange_strong_explicit(&pointer, &expected, 0, memory_order_relaxed,
                                              memory_order_relaxed))
    assert(*expected == 1); // fails: rmo armv8
}
