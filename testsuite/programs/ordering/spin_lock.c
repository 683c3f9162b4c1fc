// Taking a spin lock acquires. Only under tso is that a fence.
#include <assert.h>
#include <pthread.h>
pthread_spinlock_t own[2];
volatile int wrote[2];
int saw[2];
void *run(void *id) {
  long me = (long)id;
  wrote[me] = 1;
  pthread_spin_lock(&own[me]);
  saw[me] = wrote[!me];
  return 0;
}
int main(void) {
  pthread_t other;
  pthread_spin_init(&own[0], 0), pthread_spin_init(&own[1], 0);
  pthread_create(&other, 0, run, (void *)1);
  run(0);
  pthread_join(other, 0);
  assert(saw[0] || saw[1]); // fails: pso rmo armv8
}
