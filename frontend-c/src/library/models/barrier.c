/* Barriers. */

#define DESTROYS __espalier_uses("pthread_barrier_destroy")

struct barrier {
  unsigned arrivals;
  unsigned count;
  /* The threads that are in a wait. They are counted only if some barrier is destroyed. */
  unsigned inside;
};

MODEL int pthread_barrier_init(struct barrier *barrier, void *attributes, unsigned count) {
  if (count == 0 || count >= __INT_MAX__)
    return EINVAL;
  barrier->arrivals = 0;
  barrier->count = count;
  if (DESTROYS)
    barrier->inside = 0;
  return 0;
}

/* The arrivals are counted over two rounds, and a round is over when they pass into the other half.
   A waiter that misses that moment might as well have seen it and paused afterwards, so nothing is
   lost. The last thread to arrive is the serial one. */
MODEL int pthread_barrier_wait(struct barrier *barrier) {
  unsigned count = barrier->count;
  if (DESTROYS)
    __espalier_give(&barrier->inside, 1);
  unsigned ticket = __atomic_load_n(&barrier->arrivals, __ATOMIC_RELAXED);
  __espalier_arrive(&barrier->arrivals, ticket, (ticket + 1) % (2 * count));
  __espalier_assume(__atomic_load_n(&barrier->arrivals, __ATOMIC_ACQUIRE) / count != ticket / count);
  if (DESTROYS)
    __espalier_give(&barrier->inside, -1);
  return (ticket + 1) % count == 0 ? -1 : 0;
}

/* As in glibc, this waits until every thread has left, so the first to leave may free the barrier. */
MODEL int pthread_barrier_destroy(struct barrier *barrier) {
  __espalier_assume(__atomic_load_n(&barrier->inside, __ATOMIC_ACQUIRE) == 0);
  return 0;
}
