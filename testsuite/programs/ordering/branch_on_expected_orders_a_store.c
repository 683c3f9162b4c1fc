// However it is compiled, a branch on `expected` waits for the swap's load.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int flag;
int data;

static int swap(int expected, int desired) {
  atomic_compare_exchange_strong_explicit(&flag, &expected, desired, memory_order_relaxed,
                                          memory_order_relaxed);
  return expected;
}

static void *overwrite(void *unused) {
  if (swap(1, 2) == 1)
    data = 1;
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, overwrite, 0);
  int seen = data;
  atomic_store_explicit(&flag, 1, memory_order_release);
  assert(seen == 0); // fails: rmo
}
