/* Mutexes, in a program that can make recursive or error-checking ones. */

enum { NORMAL, RECURSIVE, ERROR_CHECKING };

/* `kind` lies where glibc's static initialisers put it. */
struct mutex {
  unsigned word;
  unsigned depth;
  void *owner;
  int kind;
};

void *__espalier_self(void);
int __espalier_mutex_lock(void *word);
int __espalier_mutex_trylock(void *word);
int __espalier_mutex_unlock(void *word);

MODEL int pthread_mutexattr_init(int *attributes) {
  *attributes = NORMAL;
  return 0;
}

MODEL int pthread_mutexattr_settype(int *attributes, int kind) {
  *attributes = kind;
  return 0;
}

MODEL int pthread_mutexattr_gettype(const int *attributes, int *kind) {
  *kind = *attributes;
  return 0;
}

MODEL int pthread_mutex_init(struct mutex *mutex, const int *attributes) {
  mutex->word = 0;
  mutex->depth = 0;
  mutex->owner = NULL;
  mutex->kind = attributes ? *attributes : NORMAL;
  return 0;
}

/* Takes the mutex. If it is held, waits when `busy` is 0, and gives `busy` otherwise. */
static int take(struct mutex *mutex, int busy) {
  int kind = mutex->kind;
  int has_owner = kind == RECURSIVE || kind == ERROR_CHECKING;
  if (has_owner && mutex->owner == __espalier_self()) {
    if (kind == ERROR_CHECKING)
      return busy == EBUSY ? EBUSY : EDEADLK;
    mutex->depth++;
    return 0;
  }
  if (!busy)
    __espalier_mutex_lock(mutex);
  else if (__espalier_mutex_trylock(mutex))
    return busy;
  if (has_owner)
    mutex->owner = __espalier_self();
  return 0;
}

MODEL int pthread_mutex_lock(struct mutex *mutex) { return take(mutex, 0); }
MODEL int pthread_mutex_trylock(struct mutex *mutex) { return take(mutex, EBUSY); }
MODEL int pthread_mutex_timedlock(struct mutex *mutex) { return take(mutex, ETIMEDOUT); }
MODEL int pthread_mutex_clocklock(struct mutex *mutex) { return take(mutex, ETIMEDOUT); }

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
  return pthread_mutex_unlock(mutex) ? EPERM : take(mutex, 0);
}

MODEL int pthread_cond_timedwait(void *condition, struct mutex *mutex) {
  if (pthread_cond_wait(condition, mutex))
    return EPERM;
  return __espalier_choice() ? 0 : ETIMEDOUT;
}

MODEL int pthread_cond_clockwait(void *condition, struct mutex *mutex) {
  return pthread_cond_timedwait(condition, mutex);
}
