// The two stores are kept in order only while the load gives them one address. ARMv8 keeps every
// store after the loads that an earlier address comes from.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int x, slots[2];

static void *echo(void *unused) {
  if (atomic_load_explicit(&slots[0], memory_order_acquire) == 2)
    atomic_store_explicit(&x, 1, memory_order_relaxed);
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, echo, 0);
  int index = atomic_load_explicit(&x, memory_order_relaxed);
  atomic_store_explicit(&slots[index], 1, memory_order_release);
  atomic_store_explicit(&slots[0], 2, memory_order_relaxed);
  pthread_join(thread, 0);
  assert(index == 0); // fails: rmo
}
