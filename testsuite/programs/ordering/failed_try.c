// A try that fails orders nothing.
#include <assert.h>
#include <pthread.h>
pthread_mutex_t held = PTHREAD_MUTEX_INITIALIZER;
volatile int wrote[2];
int saw[2];
void *run(void *id) {
  long me = (long)id;
  wrote[me] = 1;
  pthread_mutex_trylock(&held);
  saw[me] = wrote[!me];
  return 0;
}
int main(void) {
  pthread_t other;
  pthread_mutex_lock(&held);
  pthread_create(&other, 0, run, (void *)1);
  run(0);
  pthread_join(other, 0);
  assert(saw[0] || saw[1]); // fails: tso pso rmo armv8
}
