/* Mutexes, in a program that can make recursive or error-checking ones. */

enum { NORMAL, RECURSIVE, ERROR_CHECKING };
enum { CLOCK_MONOTONIC = 1 };

/* How often an owner can take a recursive mutex again, before glibc's count would wrap. */
#define MAX_DEPTH 0xfffffffeu

/* `kind` lies where glibc's static initialisers put it. */
struct mutex {
  unsigned word;
  unsigned depth;
  void *owner;
  int kind;
};

void *__espalier_self(void);
int __espalier_mutex_init(void *word);
int __espalier_mutex_lock(void *word);
int __espalier_mutex_trylock(void *word);
int __espalier_mutex_timedlock(void *word, const void *deadline);
int __espalier_mutex_unlock(void *word);
void __espalier_begin_wait(void *condition, void *mutex);
void __espalier_end_wait(void *mutex);

/* The attributes start with the kind. */
MODEL int pthread_mutex_init(struct mutex *mutex, const unsigned char *attributes) {
  __espalier_mutex_init(mutex);
  mutex->depth = 0;
  mutex->owner = NULL;
  mutex->kind = attributes ? *attributes : NORMAL;
  return 0;
}

/* What a call does if another thread holds the mutex. */
enum patience { WAIT, TRY, TIME_OUT };

static int take(struct mutex *mutex, enum patience patience, const void *deadline) {
  int kind = mutex->kind;
  int has_owner = kind == RECURSIVE || kind == ERROR_CHECKING;
  if (has_owner && mutex->owner == __espalier_self()) {
    if (kind == ERROR_CHECKING)
      return patience == TRY ? EBUSY : EDEADLK;
    unsigned depth = mutex->depth;
    if (depth == MAX_DEPTH)
      return EAGAIN;
    mutex->depth = depth + 1;
    return 0;
  }
  if (patience == WAIT) {
    __espalier_mutex_lock(mutex);
  } else {
    int error = patience == TRY ? __espalier_mutex_trylock(mutex)
                                : __espalier_mutex_timedlock(mutex, deadline);
    if (error)
      return error;
  }
  if (has_owner)
    mutex->owner = __espalier_self();
  return 0;
}

MODEL int pthread_mutex_lock(struct mutex *mutex) { return take(mutex, WAIT, NULL); }
MODEL int pthread_mutex_trylock(struct mutex *mutex) { return take(mutex, TRY, NULL); }

MODEL int pthread_mutex_timedlock(struct mutex *mutex, const void *deadline) {
  return take(mutex, TIME_OUT, deadline);
}

MODEL int pthread_mutex_clocklock(struct mutex *mutex, unsigned clock, const void *deadline) {
  return clock > CLOCK_MONOTONIC ? EINVAL : take(mutex, TIME_OUT, deadline);
}

MODEL int pthread_mutex_unlock(struct mutex *mutex) {
  int kind = mutex->kind;
  if (kind == RECURSIVE || kind == ERROR_CHECKING) {
    if (mutex->owner != __espalier_self())
      return EPERM;
    unsigned depth = mutex->depth;
    if (depth) {
      mutex->depth = depth - 1;
      return 0;
    }
    mutex->owner = NULL;
  }
  return __espalier_mutex_unlock(mutex);
}

MODEL int pthread_cond_wait(void *condition, struct mutex *mutex) {
  int kind = mutex->kind;
  if ((kind == RECURSIVE || kind == ERROR_CHECKING) && mutex->owner != __espalier_self())
    return EPERM;
  __espalier_begin_wait(condition, mutex);
  pthread_mutex_unlock(mutex);
  take(mutex, WAIT, NULL);
  __espalier_end_wait(mutex);
  return 0;
}

MODEL int pthread_cond_clockwait(void *condition, struct mutex *mutex, int clock,
                                 const void *deadline) {
  if (__espalier_is_bad_deadline(clock, deadline))
    return EINVAL;
  return pthread_cond_wait(condition, mutex) ?: __espalier_choice() ? ETIMEDOUT : 0;
}

MODEL int pthread_cond_timedwait(void *condition, struct mutex *mutex, const void *deadline) {
  return pthread_cond_clockwait(condition, mutex, 0, deadline);
}
