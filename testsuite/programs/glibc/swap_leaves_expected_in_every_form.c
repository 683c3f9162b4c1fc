// After a swap, another thread may own `expected`. No form of compare-and-swap stores to it then.
#include <assert.h>
#include <pthread.h>

int *slots[2];

static void *consumer(void *slot) {
  int *published;
  while (!(published = __atomic_load_n((int **)slot, __ATOMIC_ACQUIRE))) {}
  *(int **)published = (int *)slot;
  return 0;
}

int main(void) {
  pthread_t first, second;
  int *by_value = 0, *generic = 0, *desired = (int *)&generic;
  pthread_create(&first, 0, consumer, &slots[0]);
  pthread_create(&second, 0, consumer, &slots[1]);
  __atomic_compare_exchange_n(&slots[0], &by_value, (int *)&by_value, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
  __atomic_compare_exchange(&slots[1], &generic, &desired, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
  pthread_join(first, 0);
  pthread_join(second, 0);
  assert(by_value == (int *)&slots[0]); // holds
  assert(generic == (int *)&slots[1]); // holds
  int *stale = 0;
  assert(!__atomic_compare_exchange_n(&slots[0], &stale, 0, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED)); // holds
  assert(stale == 0); // fails: all
}
