// Calls that take and give up nothing order nothing.
#include <assert.h>
#include <pthread.h>
pthread_cond_t wake = PTHREAD_COND_INITIALIZER;
volatile int wrote[2];
int saw[2];
void *run(void *id) {
  long me = (long)id;
  wrote[me] = 1;
  pthread_cond_signal(&wake), pthread_cond_broadcast(&wake), pthread_self();
  saw[me] = wrote[!me];
  return 0;
}
int main(void) {
  pthread_t other;
  pthread_create(&other, 0, run, (void *)1);
  run(0);
  pthread_join(other, 0);
  assert(saw[0] || saw[1]); // fails: tso pso rmo armv8
}
