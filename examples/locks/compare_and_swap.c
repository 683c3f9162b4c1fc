// A compare-and-swap lock that is ordered by fences. The relation between the two accounts needs
// octagons, so this proof uses Apron.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_int locked;
static int current = 100, savings;

static void lock(void) {
  int expected;
  do expected = 0;
  while (!atomic_compare_exchange_weak_explicit(&locked, &expected, 1, memory_order_relaxed,
                                                memory_order_relaxed));
  atomic_thread_fence(memory_order_acquire);
}

static void unlock(void) {
  atomic_thread_fence(memory_order_release);
  atomic_store_explicit(&locked, 0, memory_order_relaxed);
}

static void *worker(void *unused) {
  for (;;) {
    lock();
    if (current >= 10) {
      current -= 10;
      savings += 10;
    } else {
      current += 1;
      savings -= 1;
    }
    assert(current + savings == 100); // holds
    unlock();
  }
}

int main(void) {
  for (;;) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
  }
}
