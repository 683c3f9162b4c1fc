// A lock that prefers writers turns a reader away while a writer waits.
#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>

pthread_rwlock_t lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

static void *writer(void *unused) {
  pthread_rwlock_wrlock(&lock);
  return 0;
}

int main(void) {
  pthread_t thread;
  pthread_rwlock_rdlock(&lock);
  pthread_create(&thread, 0, writer, 0);
  assert(pthread_rwlock_tryrdlock(&lock) == 0); // fails: all (may be unknown)
}
