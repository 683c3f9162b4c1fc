// flags: --check bounds
// The late access lies in a round that changes nothing.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
atomic_int stop;
void *work(void *given) {
  struct job *job = given;
  while (!stop)
    (void)*(volatile int *)&job->data; // fails: all
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  free(job); // holds
  stop = 1;
}
