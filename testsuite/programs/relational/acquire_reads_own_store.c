// An acquiring load of the thread's own plain store orders nothing on Arm.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    while (atomic_exchange_explicit(&lock, 1, memory_order_relaxed)) {}
    atomic_store_explicit(&lock, 2, memory_order_relaxed);
    if (atomic_load_explicit(&lock, memory_order_acquire) == 0) continue;
    inside++;
    assert(inside == 1); // fails: armv8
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
