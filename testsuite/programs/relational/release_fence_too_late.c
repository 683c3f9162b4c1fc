// The fence comes after the store that it should precede.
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
    assert(inside == 1); // fails: pso rmo armv8
    inside--;
    atomic_store_explicit(&lock, 0, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
