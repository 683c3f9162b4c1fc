// Under armv8 a thread may read its exchange's store before the exchange has loaded.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int x, y;
int old;
void *swap(void *_) {
  int r = atomic_exchange_explicit(&x, 1, memory_order_relaxed);
  if (atomic_load_explicit(&x, memory_order_relaxed) == 1)
    atomic_store_explicit(&y, 1, memory_order_relaxed);
  old = r;
  return 0;
}
void *answer(void *_) {
  if (atomic_load_explicit(&y, memory_order_relaxed))
    atomic_store_explicit(&x, 2, memory_order_relaxed);
  return 0;
}
int main(void) {
  pthread_t t[2];
  pthread_create(&t[0], 0, swap, 0);
  pthread_create(&t[1], 0, answer, 0);
  pthread_join(t[0], 0);
  pthread_join(t[1], 0);
  assert(old != 2); // fails: armv8
  return 0;
}
