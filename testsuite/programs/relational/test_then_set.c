// Testing and setting are two steps.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    while (atomic_load(&lock)) {}
    atomic_store(&lock, 1);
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
