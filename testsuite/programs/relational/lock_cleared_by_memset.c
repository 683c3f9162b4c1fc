// The lock word is written in part, by a function that does not know it.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

atomic_int lock;
int inside;
void *work(void *_) {
  for (;;) {
    while (atomic_exchange_explicit(&lock, 1, memory_order_acquire)) {}
    memset(&lock, 0, 1);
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
