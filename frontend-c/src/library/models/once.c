/* One-time initialisation, in a program where some control is not a plain global. */

enum { NOT_STARTED, RUNNING, DONE };

MODEL int pthread_once(int *control, void (*routine)(void)) {
  /* A call that finds the routine done is only a load. One that waits for it might have come later. */
  if (__atomic_load_n(control, __ATOMIC_ACQUIRE) != DONE) {
    int state = NOT_STARTED;
    __espalier_assume(__atomic_compare_exchange_n(control, &state, RUNNING, 0, __ATOMIC_ACQUIRE,
                                                  __ATOMIC_RELAXED));
    routine();
    __atomic_store_n(control, DONE, __ATOMIC_RELEASE);
  }
  return 0;
}

MODEL void call_once(int *control, void (*routine)(void)) { pthread_once(control, routine); }
