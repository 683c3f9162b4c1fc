// flags: --check null,bounds
// The flag can arrive before the pointer.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
int value = 42, *p;
atomic_int ready;
void *writer(void *unused) {
  p = &value;
  atomic_store_explicit(&ready, 1, memory_order_relaxed);
  return unused;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, writer, 0);
  while (!atomic_load_explicit(&ready, memory_order_relaxed)) {}
  assert(*p == 42); // fails: pso rmo armv8
  pthread_join(t, 0);
}
