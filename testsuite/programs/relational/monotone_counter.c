// A thread of the environment keeps its relation to a counter that only grows.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int best;
int __VERIFIER_nondet_int(void);
void *work(void *_) {
  int mine = __VERIFIER_nondet_int(), seen = atomic_load_explicit(&best, memory_order_relaxed);
  while (seen < mine && !atomic_compare_exchange_strong_explicit(&best, &seen, mine, memory_order_relaxed, memory_order_relaxed)) {}
  assert(atomic_load_explicit(&best, memory_order_relaxed) >= mine); // holds
  assert(atomic_load_explicit(&best, memory_order_relaxed) == mine); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
