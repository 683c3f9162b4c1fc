// flags: --check bounds
// A relaxed flag lets an earlier store land in freed memory.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
void *work(void *given) {
  struct job *job = given;
  job->data = 1; // fails: pso rmo armv8
  atomic_store_explicit(&job->done, 1, memory_order_relaxed); // holds
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  while (!atomic_load_explicit(&job->done, memory_order_acquire)) {} // holds
  free(job); // holds
}
