// The second store frees a lock that another thread has taken.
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
    assert(inside == 1); // fails: all
    inside--;
    atomic_store_explicit(&lock, 0, memory_order_release);
    atomic_store_explicit(&lock, 0, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
