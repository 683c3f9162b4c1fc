// A barrier orders only against the threads that wait at it.
#include <assert.h>
#include <pthread.h>
pthread_barrier_t own[2];
volatile int wrote[2];
int saw[2];
void *run(void *id) {
  long me = (long)id;
  wrote[me] = 1;
  pthread_barrier_wait(&own[me]);
  saw[me] = wrote[!me];
  return 0;
}
int main(void) {
  pthread_t other;
  pthread_barrier_init(&own[0], 0, 1), pthread_barrier_init(&own[1], 0, 1);
  pthread_create(&other, 0, run, (void *)1);
  run(0);
  pthread_join(other, 0);
  assert(saw[0] || saw[1]); // fails: pso rmo armv8
}
