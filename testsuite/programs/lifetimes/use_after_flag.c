// flags: --check bounds
// The worker goes on using the job after handing it back.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
void *work(void *given) {
  struct job *job = given;
  job->done = 1; // holds
  job->data = 1; // fails: all
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  while (!atomic_load_explicit(&job->done, memory_order_acquire)) {} // holds
  free(job); // holds
}
