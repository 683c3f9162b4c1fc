// A store fence does not keep the last load inside, but the store to its address does.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    while (atomic_exchange_explicit(&lock, 1, memory_order_acquire)) {}
    inside++;
    assert(inside == 1); // holds
    inside--;
    __asm__ volatile("dmb ishst" ::: "memory");
    atomic_store_explicit(&lock, 0, memory_order_relaxed);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
