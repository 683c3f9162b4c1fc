// A test-and-test-and-set lock, for any number of threads that use it for ever.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_int locked;
static int inside;

static void lock(void) {
  while (atomic_exchange_explicit(&locked, 1, memory_order_acquire))
    while (atomic_load_explicit(&locked, memory_order_relaxed)) {}
}

static void unlock(void) { atomic_store_explicit(&locked, 0, memory_order_release); }

static void *worker(void *unused) {
  for (;;) {
    lock();
    inside++;
    assert(inside == 1); // holds
    inside--;
    unlock();
  }
}

int main(void) {
  for (;;) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
  }
}
