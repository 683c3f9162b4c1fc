// flags: --check bounds
// The store that is waited for comes before the free, and so does what it releases.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
void *work(void *given) {
  struct job *job = given;
  job->data = 1; // holds
  atomic_store_explicit(&job->done, 1, memory_order_release); // holds
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  while (!atomic_load_explicit(&job->done, memory_order_acquire)) {} // holds
  free(job); // holds
}
