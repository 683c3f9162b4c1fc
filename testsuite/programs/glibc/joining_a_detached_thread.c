// A detached thread cannot be joined, so the call does not wait for it.
#include <assert.h>
#include <errno.h>
#include <pthread.h>

int done[3];

static void *worker(void *flag) {
  *(int *)flag = 1;
  return 0;
}

int main(void) {
  pthread_t joinable, detached, born_detached;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_create(&joinable, &attributes, worker, &done[0]);
  pthread_create(&detached, 0, worker, &done[1]);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_create(&born_detached, &attributes, worker, &done[2]);
  pthread_detach(detached);
  assert(pthread_join(joinable, 0) == 0 && done[0]); // holds
  assert(pthread_join(born_detached, 0) == EINVAL); // holds
  pthread_join(detached, 0);
  assert(done[1]); // fails: all
}
