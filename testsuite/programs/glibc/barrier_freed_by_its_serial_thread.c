// flags: --check bounds
// Destroying a barrier waits for the threads that have yet to leave it.
#include <pthread.h>
#include <stdlib.h>

static void *meet(void *barrier) {
  if (pthread_barrier_wait(barrier) == PTHREAD_BARRIER_SERIAL_THREAD) { // holds (may be unknown)
    pthread_barrier_destroy(barrier);
    free(barrier);
  }
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_barrier_t *barrier = malloc(sizeof *barrier);
  pthread_barrier_init(barrier, 0, 2);
  pthread_create(&thread, 0, meet, barrier);
  meet(barrier);
  pthread_join(thread, 0);
}
