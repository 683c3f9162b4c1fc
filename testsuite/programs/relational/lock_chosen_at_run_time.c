// Each thread takes one of two locks.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

int __VERIFIER_nondet_int(void);
atomic_int locks[2];
int inside;
void *work(void *_) {
  for (;;) {
    atomic_int *lock = &locks[__VERIFIER_nondet_int() & 1];
    while (atomic_exchange_explicit(lock, 1, memory_order_acquire)) {}
    inside++;
    assert(inside == 1); // fails: all
    inside--;
    atomic_store_explicit(lock, 0, memory_order_release);
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
