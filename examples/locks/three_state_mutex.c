// A mutex whose word is 0 when free, 1 when held and 2 when others may be waiting, as a futex's is.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sched.h>

static atomic_int word;
static int inside;

static void lock(void) {
  int seen = 0;
  if (atomic_compare_exchange_strong_explicit(&word, &seen, 1, memory_order_acquire,
                                              memory_order_relaxed))
    return;
  while (atomic_exchange_explicit(&word, 2, memory_order_acquire) != 0) sched_yield();
}

static void unlock(void) {
  if (atomic_fetch_sub_explicit(&word, 1, memory_order_release) != 1)
    atomic_store_explicit(&word, 0, memory_order_release);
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
