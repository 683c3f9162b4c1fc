// Whichever thread comes first fills in the settings; the others use them once they are ready.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

enum { EMPTY, FILLING, READY };
static atomic_int state;
static int size, filled;

static void *worker(void *unused) {
  int empty = EMPTY;
  if (atomic_compare_exchange_strong_explicit(&state, &empty, FILLING, memory_order_acquire,
                                              memory_order_relaxed)) {
    size = 64;
    filled++;
    atomic_store_explicit(&state, READY, memory_order_release);
  }
  while (atomic_load_explicit(&state, memory_order_acquire) != READY) {}
  assert(size == 64);  // holds
  assert(filled == 1); // holds
  return NULL;
}

int main(void) {
  for (;;) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
  }
}
