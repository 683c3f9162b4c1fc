// Posting releases, and no more.
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
sem_t own[2];
volatile int wrote[2];
int saw[2];
void *run(void *id) {
  long me = (long)id;
  wrote[me] = 1;
  sem_post(&own[me]);
  saw[me] = wrote[!me];
  return 0;
}
int main(void) {
  pthread_t other;
  sem_init(&own[0], 0, 0), sem_init(&own[1], 0, 0);
  pthread_create(&other, 0, run, (void *)1);
  run(0);
  pthread_join(other, 0);
  assert(saw[0] || saw[1]); // fails: tso pso rmo armv8
}
