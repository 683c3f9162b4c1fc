// A ticket is drawn only if it would be served at once.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uint next, serving;
int inside;
void *work(void *_) {
  for (;;) {
    unsigned mine = atomic_load_explicit(&serving, memory_order_acquire), seen = mine;
    if (!atomic_compare_exchange_strong_explicit(&next, &seen, mine + 1, memory_order_relaxed, memory_order_relaxed)) continue;
    inside++;
    assert(inside == 1); // holds
    inside--;
    atomic_store_explicit(&serving, mine + 1, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
