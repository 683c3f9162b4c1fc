// flags: --check bounds
// No access can be late through a free that depends on its value.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
atomic_int seen;
void *work(void *given) {
  struct job *job = given;
  if (job->data == 0) // holds
    atomic_store_explicit(&seen, 1, memory_order_relaxed);
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  while (!atomic_load_explicit(&seen, memory_order_relaxed)) {}
  free(job); // holds
}
