// Only the thread that finds the count at zero gets in.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    if (atomic_fetch_add_explicit(&lock, 1, memory_order_acquire) != 0) {
      atomic_fetch_sub_explicit(&lock, 1, memory_order_relaxed);
      continue;
    }
    inside++;
    assert(inside == 1); // holds
    inside--;
    atomic_fetch_sub_explicit(&lock, 1, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
