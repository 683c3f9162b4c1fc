// A ticket lock. The proof assumes that no ticket is 2^32 ahead of the one being served.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_uint next, serving;
static int inside;

static void lock(void) {
  unsigned ticket = atomic_fetch_add_explicit(&next, 1, memory_order_relaxed);
  while (atomic_load_explicit(&serving, memory_order_acquire) != ticket) {}
}

static void unlock(void) {
  unsigned ticket = atomic_load_explicit(&serving, memory_order_relaxed);
  atomic_store_explicit(&serving, ticket + 1, memory_order_release);
}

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
