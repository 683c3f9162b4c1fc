// An order that is passed as an argument counts as much as a constant one.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

atomic_int strong, weak;
int first, second;

static void publish(atomic_int *flag, memory_order order) { atomic_store_explicit(flag, 1, order); }

void *writer(void *unused) {
  first = 1;
  publish(&strong, memory_order_release);
  second = 1;
  publish(&weak, memory_order_relaxed);
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, writer, 0);
  if (strong) assert(first); // holds
  if (weak) assert(second); // fails: pso rmo armv8
}
