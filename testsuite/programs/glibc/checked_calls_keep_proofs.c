// flags: --no-search
// Testing every result, and detaching another thread, costs the analysis nothing.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

#define CHECK(call) if (call) abort()

pthread_mutex_t mutex;
int busy, finished;
int __VERIFIER_nondet_int(void);

static void *worker(void *unused) {
  while (__VERIFIER_nondet_int()) {
    CHECK(pthread_mutex_lock(&mutex));
    assert(!busy); // holds
    busy = 1;
    busy = 0;
    CHECK(pthread_mutex_unlock(&mutex));
  }
  return 0;
}

static void *finisher(void *unused) {
  finished = 1;
  return 0;
}

int main(void) {
  pthread_t first, second, third;
  CHECK(pthread_mutex_init(&mutex, 0));
  CHECK(pthread_create(&first, 0, worker, 0));
  CHECK(pthread_create(&second, 0, worker, 0));
  CHECK(pthread_create(&third, 0, finisher, 0));
  CHECK(pthread_detach(first));
  pthread_join(third, 0);
  assert(finished); // holds
  CHECK(pthread_mutex_destroy(&mutex));
}
