// Joining oneself, or asking for a lock that one holds for writing, fails and does not wait.
#include <assert.h>
#include <errno.h>
#include <pthread.h>

pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER, other = PTHREAD_RWLOCK_INITIALIZER;

int main(void) {
  assert(pthread_join(pthread_self(), 0) == EDEADLK); // holds
  assert(pthread_rwlock_wrlock(&lock) == 0); // holds
  assert(pthread_rwlock_rdlock(&other) == 0); // holds
  assert(pthread_rwlock_rdlock(&lock) == EDEADLK); // holds
  assert(pthread_rwlock_wrlock(&lock) == EDEADLK); // holds
  pthread_rwlock_unlock(&lock);
  assert(pthread_rwlock_rdlock(&lock) == 0); // holds
  assert(0); // fails: all
}
