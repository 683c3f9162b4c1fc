/* Barriers and semaphores. */

struct barrier {
  unsigned arrivals;
  unsigned count;
};

MODEL int pthread_barrier_init(struct barrier *barrier, void *attributes, unsigned count) {
  barrier->arrivals = 0;
  barrier->count = count;
  return 0;
}

/* The arrivals are counted over two rounds, and a round is over when they pass into the other half.
   A waiter that misses that moment might as well have seen it and paused afterwards, so nothing is
   lost. The last thread to arrive is the serial one. */
MODEL int pthread_barrier_wait(struct barrier *barrier) {
  unsigned count = barrier->count;
  unsigned ticket = __atomic_load_n(&barrier->arrivals, __ATOMIC_RELAXED);
  __espalier_assume(__espalier_arrive(&barrier->arrivals, ticket, (ticket + 1) % (2 * count)));
  __espalier_assume(__atomic_load_n(&barrier->arrivals, __ATOMIC_ACQUIRE) / count != ticket / count);
  return (ticket + 1) % count == 0 ? -1 : 0;
}

MODEL int sem_init(unsigned *semaphore, int shared, unsigned value) {
  *semaphore = value;
  return 0;
}

MODEL int sem_destroy(unsigned *semaphore) {
  return 0;
}

MODEL int sem_post(unsigned *semaphore) {
  __espalier_give(semaphore);
  return 0;
}

/* Takes one unit. If there is none, waits when `error` is 0, and fails with it otherwise. */
static int take(unsigned *semaphore, int error) {
  unsigned value = __atomic_load_n(semaphore, __ATOMIC_RELAXED);
  if (value == 0) {
    __espalier_assume(error);
    *__errno_location() = error;
    return -1;
  }
  __espalier_assume(__atomic_compare_exchange_n(semaphore, &value, value - 1, 0, __ATOMIC_ACQUIRE,
                                                __ATOMIC_RELAXED));
  return 0;
}

MODEL int sem_wait(unsigned *semaphore) { return take(semaphore, 0); }
MODEL int sem_trywait(unsigned *semaphore) { return take(semaphore, EAGAIN); }
MODEL int sem_timedwait(unsigned *semaphore) { return take(semaphore, ETIMEDOUT); }
MODEL int sem_clockwait(unsigned *semaphore) { return take(semaphore, ETIMEDOUT); }

MODEL int sem_getvalue(unsigned *semaphore, int *value) {
  *value = __atomic_load_n(semaphore, __ATOMIC_RELAXED);
  return 0;
}
