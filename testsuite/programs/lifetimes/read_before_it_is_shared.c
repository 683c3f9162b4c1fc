// flags: --check bounds
// A load from a private object can be passed by the store that hands the object over.
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
_Atomic(int *) mailbox;
void *make(void *unused) {
  volatile int *made = malloc(sizeof *made);
  *made = 1; // holds
  atomic_thread_fence(memory_order_seq_cst);
  (void)*made; // fails: rmo armv8
  atomic_store_explicit(&mailbox, (int *)made, memory_order_relaxed);
  return unused;
}
int main(void) {
  pthread_t maker;
  pthread_create(&maker, 0, make, 0);
  free(atomic_load(&mailbox)); // holds
}
