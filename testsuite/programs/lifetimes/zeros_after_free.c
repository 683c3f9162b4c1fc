// flags: --check bounds
// The zeros can land after the thread that got the pointer has freed the object.
#include <pthread.h>
#include <stdlib.h>
int *volatile shared;
void *make(void *unused) {
  shared = calloc(2, sizeof *shared); // fails: pso rmo armv8
  return unused;
}
int main(void) {
  pthread_t maker;
  pthread_create(&maker, 0, make, 0);
  free(shared); // holds
}
