// A compare-and-swap draws as well as an addition does.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uint next, serving;
int inside;
void *work(void *_) {
  for (;;) {
    unsigned mine = atomic_load_explicit(&next, memory_order_relaxed);
    while (!atomic_compare_exchange_strong_explicit(&next, &mine, mine + 1, memory_order_relaxed, memory_order_relaxed)) {}
    while (atomic_load_explicit(&serving, memory_order_acquire) != mine) {}
    inside++;
    assert(inside == 1); // holds
    inside--;
    atomic_fetch_add_explicit(&serving, 1, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
