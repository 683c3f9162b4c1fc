// A worker loop that starts with a lock. The last job is miscounted in every run.
#include <assert.h>
#include <pthread.h>
#ifndef JOBS
#define JOBS 200
#endif
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
int next, done;
void *worker(void *unused) {
  for (;;) {
    pthread_mutex_lock(&m);
    int job = next++;
    if (job < JOBS - 1)
      done++;
    pthread_mutex_unlock(&m);
    if (job >= JOBS)
      return unused;
  }
}
int main(void) {
  pthread_t t, u;
  pthread_create(&t, 0, worker, 0);
  pthread_create(&u, 0, worker, 0);
  pthread_join(t, 0);
  pthread_join(u, 0);
  assert(done == JOBS); // fails: all
}
