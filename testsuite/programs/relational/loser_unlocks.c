// A thread that fails to take the lock gives it up.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    if (atomic_exchange_explicit(&lock, 1, memory_order_acquire)) {
      atomic_store_explicit(&lock, 0, memory_order_release);
      continue;
    }
    inside++;
    assert(inside == 1); // fails: all
    inside--;
    atomic_store_explicit(&lock, 0, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
