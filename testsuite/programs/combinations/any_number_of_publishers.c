// Every instance writes the data before the flag, whichever one is read.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int data;
atomic_int ready, sloppy;
void *work(void *_) {
  if (atomic_load_explicit(&ready, memory_order_acquire))
    assert(data == 7); // holds
  if (atomic_load_explicit(&sloppy, memory_order_acquire))
    assert(data == 7); // fails: pso rmo armv8
  data = 7;
  atomic_store_explicit(&sloppy, 1, memory_order_relaxed);
  atomic_store_explicit(&ready, 1, memory_order_release);
  return 0;
}
int main(void) { for (;;) { pthread_t t; pthread_create(&t, 0, work, 0); } }
