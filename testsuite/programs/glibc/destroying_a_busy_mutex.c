// A mutex is busy while it is held, and while a condition wait has given it up.
#include <assert.h>
#include <errno.h>
#include <pthread.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
int waiting;

#define DESTROY(mutex) ({ pthread_mutex_destroy(mutex); })

static void *waiter(void *unused) {
  pthread_mutex_lock(&mutex);
  waiting = 1;
  pthread_cond_wait(&condition, &mutex);
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_mutex_lock(&other);
  assert(DESTROY(&other) == EBUSY); // holds
  pthread_mutex_unlock(&other);
  assert(DESTROY(&other) == 0); // holds
  pthread_create(&thread, 0, waiter, 0);
  pthread_mutex_lock(&mutex);
  int waits = waiting;
  pthread_mutex_unlock(&mutex);
  if (waits)
    assert(DESTROY(&mutex) == 0); // fails: all
}
