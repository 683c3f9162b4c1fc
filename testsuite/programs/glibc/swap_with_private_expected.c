// Writing back to a private `expected` takes no branch, so it orders no later store.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int x, y;
int found;

static void *other(void *unused) {
  if (atomic_load_explicit(&y, memory_order_acquire))
    atomic_store_explicit(&x, 1, memory_order_relaxed);
  return 0;
}

int main(int count, char **arguments) {
  pthread_t thread;
  int expected[2] = {5, 5};
  pthread_create(&thread, 0, other, 0);
  atomic_compare_exchange_strong_explicit(&x, &expected[count > 1], 6, memory_order_relaxed, memory_order_relaxed);
  atomic_store_explicit(&y, 1, memory_order_relaxed);
  pthread_join(thread, 0);
  assert(expected[count > 1] == 0); // fails: rmo armv8
}
