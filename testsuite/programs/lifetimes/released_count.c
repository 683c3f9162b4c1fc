// flags: --check bounds
// The last of two owners frees the job.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
void drop(struct job *job) {
  (void)*(volatile int *)&job->data; // holds
  if (atomic_fetch_add_explicit(&job->done, 1, memory_order_acq_rel) == 1) // holds
    free(job); // holds
}
void *work(void *given) {
  struct job *job = given;
  drop(job);
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  drop(job);
}
