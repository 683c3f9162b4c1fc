// flags: --check bounds
// The waiter may read its flag only after the free.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
void *work(void *given) {
  struct job *job = given;
  while (!job->done) {} // fails: all
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  job->done = 1; // holds
  free(job); // holds
}
