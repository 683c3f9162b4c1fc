// The same states under sc, but a load may now pass the store before it.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
atomic_int wants[2], turn, inside;
void *work(void *arg) {
  int me = arg != 0;
  for (;;) {
    atomic_store_explicit(&wants[me], 1, memory_order_release);
    atomic_store_explicit(&turn, !me, memory_order_release);
    while (atomic_load_explicit(&wants[!me], memory_order_acquire) && turn != me) {}
    inside = me;
    assert(inside == me); // fails: tso pso rmo armv8
    wants[me] = 0;
  }
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, work, &t);
  work(0);
}
