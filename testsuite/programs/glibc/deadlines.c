// A deadline is checked when glibc checks it, and one that is computed from a clock is valid.
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <time.h>

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
sem_t semaphore;

int main(void) {
  struct timespec invalid = {0, -1}, soon;
  sem_init(&semaphore, 0, 1);
  assert(clock_gettime(CLOCK_REALTIME, &soon) == 0); // holds
  soon.tv_sec += 1;
  assert(pthread_mutex_clocklock(&mutex, CLOCK_BOOTTIME, &soon) == EINVAL); // holds
  assert(pthread_mutex_timedlock(&mutex, &invalid) == 0); // holds
  assert(pthread_mutex_timedlock(&mutex, &invalid) == EINVAL); // holds
  assert(pthread_rwlock_timedrdlock(&rwlock, &invalid) == EINVAL); // holds
  assert(sem_timedwait(&semaphore, &invalid) == -1 && errno == EINVAL); // holds
  assert(pthread_cond_timedwait(&condition, &mutex, &soon) != EINVAL); // holds
  soon.tv_nsec += 1000;
  assert(pthread_cond_timedwait(&condition, &mutex, &soon) != EINVAL); // fails: all
}
