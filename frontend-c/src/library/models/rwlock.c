/* Read-write locks. A thread that asks for one that it holds for writing gets EDEADLK. */

int __espalier_rwlock_rdlock(void *word);
int __espalier_rwlock_wrlock(void *word);
int __espalier_rwlock_tryrdlock(void *word);
int __espalier_rwlock_trywrlock(void *word);
int __espalier_rwlock_timedrdlock(void *word, void *deadline);
int __espalier_rwlock_timedwrlock(void *word, void *deadline);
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

MODEL int pthread_rwlock_timedrdlock(void *lock) {
  return is_own(lock) ? EDEADLK : reading(__espalier_rwlock_timedrdlock(lock, NULL));
}

MODEL int pthread_rwlock_timedwrlock(void *lock) {
  return is_own(lock) ? EDEADLK : writing(__espalier_rwlock_timedwrlock(lock, NULL), lock);
}

MODEL int pthread_rwlock_clockrdlock(void *lock) { return pthread_rwlock_timedrdlock(lock); }
MODEL int pthread_rwlock_clockwrlock(void *lock) { return pthread_rwlock_timedwrlock(lock); }
MODEL int pthread_rwlock_tryrdlock(void *lock) { return reading(__espalier_rwlock_tryrdlock(lock)); }

MODEL int pthread_rwlock_trywrlock(void *lock) {
  return writing(__espalier_rwlock_trywrlock(lock), lock);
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
