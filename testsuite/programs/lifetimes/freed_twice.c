// flags: --check bounds
// Either free may be the second.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
struct job { int data; atomic_int done; };
void *work(void *given) {
  struct job *job = given;
  free(job); // fails: all
  return 0;
}
int main(void) {
  pthread_t worker;
  struct job *job = calloc(1, sizeof *job);
  pthread_create(&worker, 0, work, job);
  free(job); // fails: all
}
