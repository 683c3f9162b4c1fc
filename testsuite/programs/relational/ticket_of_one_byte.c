// With 257 threads, two hold the same ticket.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_uchar next, serving;
int inside;
void *work(void *_) {
  for (;;) {
    unsigned char mine = atomic_fetch_add_explicit(&next, 1, memory_order_relaxed);
    while (atomic_load_explicit(&serving, memory_order_acquire) != mine) {}
    inside++;
    assert(inside == 1); // fails: all
    inside--;
    atomic_store_explicit(&serving, mine + 1, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
