// A thread also enters when the ticket before its own is served.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uint next, serving;
int inside;
void *work(void *_) {
  for (;;) {
    unsigned mine = atomic_fetch_add_explicit(&next, 1, memory_order_relaxed);
    while (mine - atomic_load_explicit(&serving, memory_order_acquire) > 1) {}
    inside++;
    assert(inside == 1); // fails: all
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
