/* What the generated calls work on. */

#define _GNU_SOURCE
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <malloc.h>
#include <math.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <threads.h>
#include <time.h>
#include <unistd.h>

#define SIGN(x) ((number = (x)) > 0 ? 1 : number < 0 ? -1 : 0)
#define OFFSET(p) ((found = (p)) ? found - text : -1)
#define TIME(seconds, nanoseconds) (&(struct timespec){seconds, nanoseconds})

/* The state of every sequence. It is local to main, where it costs the verifier least. */
#define START                                                                                      \
  unsigned long long v;                                                                            \
  int number = -7, held = 0, kind = 0;                                                             \
  size_t size = 7;                                                                                 \
  char *found;                                                                                     \
  void *result = 0;                                                                                \
  pthread_t thread

pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, taken = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
pthread_key_t keys[3];
sem_t gate;
int destroyed, runs;

static void *echo(void *argument) { return argument; }
static void *take(void *lock) { return (void *)(long)pthread_mutex_lock(lock); }
static void *release(void *lock) { return (void *)(long)pthread_mutex_unlock(lock); }
static void *stay(void *unused) { return (void *)(long)sem_wait(&gate); }
static void *set(void *key) { return (void *)(long)pthread_setspecific(*(pthread_key_t *)key, key); }
static int negate(void *argument) { return -(int)(long)argument; }
static void destroy(void *value) { destroyed++; }
static void run(void) { runs++; }
static int order(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

/* Runs a function in a thread of its own, and gives its result. */
static long elsewhere(void *function(void *), void *argument) {
  pthread_t thread;
  void *result;
  pthread_create(&thread, 0, function, argument);
  pthread_join(thread, &result);
  return (long)result;
}
