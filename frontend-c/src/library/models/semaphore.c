/* Unnamed semaphores. A count above the greatest value stands for that value: a post that overflows
   adds its unit before it takes it back, which lets every post be one addition. */

enum { VALUE_MAX = __INT_MAX__, EOVERFLOW = 75 };

static unsigned value_of(unsigned count) { return count > VALUE_MAX ? VALUE_MAX : count; }

MODEL int sem_init(unsigned *semaphore, int shared, unsigned value) {
  if (value > VALUE_MAX)
    return FAIL(EINVAL);
  *semaphore = value;
  return 0;
}

MODEL int sem_destroy(void) { return 0; }

MODEL int sem_post(unsigned *semaphore) {
  if (__espalier_give(semaphore, 1) < VALUE_MAX)
    return 0;
  __atomic_fetch_min(semaphore, VALUE_MAX, __ATOMIC_RELAXED);
  return FAIL(EOVERFLOW);
}

/* Takes one unit. If there is none, waits when `error` is 0, and fails with it otherwise. */
static int take(unsigned *semaphore, int error) {
  unsigned count = RELAXED_LOAD(*semaphore);
  if (count == 0) {
    __espalier_assume(error);
    return FAIL(error);
  }
  __espalier_assume(__atomic_compare_exchange_n(semaphore, &count, value_of(count) - 1, 0,
                                                __ATOMIC_ACQUIRE, __ATOMIC_RELAXED));
  return 0;
}

MODEL int sem_wait(unsigned *semaphore) { return take(semaphore, 0); }
MODEL int sem_trywait(unsigned *semaphore) { return take(semaphore, EAGAIN); }

/* Glibc checks the deadline even if there is no need to wait. */
MODEL int sem_clockwait(unsigned *semaphore, int clock, const void *deadline) {
  return __espalier_is_bad_deadline(clock, deadline) ? FAIL(EINVAL) : take(semaphore, ETIMEDOUT);
}

MODEL int sem_timedwait(unsigned *semaphore, const void *deadline) {
  return sem_clockwait(semaphore, 0, deadline);
}

MODEL int sem_getvalue(unsigned *semaphore, int *value) {
  *value = value_of(RELAXED_LOAD(*semaphore));
  return 0;
}
