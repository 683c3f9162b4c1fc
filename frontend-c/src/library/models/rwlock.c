/* Read-write locks. A thread that asks for one that it holds for writing gets EDEADLK. */

int __espalier_rwlock_rdlock(void *word);
int __espalier_rwlock_wrlock(void *word);
int __espalier_rwlock_tryrdlock(void *word);
int __espalier_rwlock_trywrlock(void *word);
int __espalier_rwlock_unlock(void *word);
unsigned char __espalier_guess(const char *question);

/* How many locks the thread holds; the first that it holds for writing; and whether it has taken
   more for writing since it last held none. */
static _Thread_local unsigned rwlocks_held;
static _Thread_local void *rwlock_written;
static _Thread_local int more_rwlocks_written;

static int is_own(void *lock) {
  if (!rwlocks_held)
    return 0;
  if (rwlock_written == lock)
    return 1;
  return more_rwlocks_written && __espalier_guess("which read-write locks a thread holds");
}

static int reading(int error) {
  if (error)
    return error;
  rwlocks_held++;
  return 0;
}

static int writing(int error, void *lock) {
  if (error)
    return error;
  rwlocks_held++;
  if (rwlock_written)
    more_rwlocks_written = 1;
  else
    rwlock_written = lock;
  return 0;
}

MODEL int pthread_rwlock_rdlock(void *lock) {
  return is_own(lock) ? EDEADLK : reading(__espalier_rwlock_rdlock(lock));
}

MODEL int pthread_rwlock_wrlock(void *lock) {
  return is_own(lock) ? EDEADLK : writing(__espalier_rwlock_wrlock(lock), lock);
}

MODEL int pthread_rwlock_tryrdlock(void *lock) { return reading(__espalier_rwlock_tryrdlock(lock)); }

MODEL int pthread_rwlock_trywrlock(void *lock) {
  return writing(__espalier_rwlock_trywrlock(lock), lock);
}

/* Why a call with this deadline does not even try. Glibc checks it whether or not it has to wait. */
static int refusal(void *lock, int clock, const void *deadline) {
  return __espalier_is_bad_deadline(clock, deadline) ? EINVAL : is_own(lock) ? EDEADLK : 0;
}

MODEL int pthread_rwlock_clockrdlock(void *lock, int clock, const void *deadline) {
  if (!deadline)
    return pthread_rwlock_rdlock(lock);
  return refusal(lock, clock, deadline) ?: pthread_rwlock_tryrdlock(lock) ? ETIMEDOUT : 0;
}

MODEL int pthread_rwlock_clockwrlock(void *lock, int clock, const void *deadline) {
  if (!deadline)
    return pthread_rwlock_wrlock(lock);
  return refusal(lock, clock, deadline) ?: pthread_rwlock_trywrlock(lock) ? ETIMEDOUT : 0;
}

MODEL int pthread_rwlock_timedrdlock(void *lock, const void *deadline) {
  return pthread_rwlock_clockrdlock(lock, 0, deadline);
}

MODEL int pthread_rwlock_timedwrlock(void *lock, const void *deadline) {
  return pthread_rwlock_clockwrlock(lock, 0, deadline);
}

MODEL int pthread_rwlock_unlock(void *lock) {
  if (rwlocks_held <= 1) {
    rwlocks_held = 0;
    rwlock_written = NULL;
    more_rwlocks_written = 0;
  } else {
    rwlocks_held--;
    if (rwlock_written == lock)
      rwlock_written = NULL;
  }
  return __espalier_rwlock_unlock(lock);
}
