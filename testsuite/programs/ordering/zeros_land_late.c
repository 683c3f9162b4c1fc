// The zeros of `calloc` can overwrite what another thread has stored.
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
int *volatile shared;
void *make(void *unused) {
  shared = calloc(1, sizeof *shared);
  return unused;
}
int main(void) {
  pthread_t maker;
  pthread_create(&maker, 0, make, 0);
  int *seen = shared;
  if (!seen)
    return 0;
  *seen = 1;
  pthread_join(maker, 0);
  assert(*seen == 1); // fails: pso rmo armv8
}
