// A value that is out of range is refused, and changes nothing.
#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <semaphore.h>

int main(void) {
  pthread_barrier_t barrier;
  pthread_mutexattr_t attributes;
  pthread_mutex_t mutex;
  sem_t semaphore;
  int value;
  assert(pthread_barrier_init(&barrier, 0, 0) == EINVAL); // holds
  assert(sem_init(&semaphore, 0, -1) == -1 && errno == EINVAL); // holds
  sem_init(&semaphore, 0, SEM_VALUE_MAX);
  assert(sem_post(&semaphore) == -1 && errno == EOVERFLOW); // holds
  assert(sem_getvalue(&semaphore, &value) == 0 && value == SEM_VALUE_MAX); // holds
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
  assert(pthread_mutexattr_settype(&attributes, 7) == EINVAL); // holds
  pthread_mutex_init(&mutex, &attributes);
  pthread_mutex_lock(&mutex);
  assert(pthread_mutex_trylock(&mutex) != 0); // fails: all
}
