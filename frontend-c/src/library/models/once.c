/* One-time initialisation, in a program where some control is not a plain global. */

enum { NOT_STARTED, RUNNING, DONE };

MODEL int pthread_once(int *control, void (*routine)(void)) {
  int state = NOT_STARTED;
  __espalier_fence();
  if (__atomic_compare_exchange_n(control, &state, RUNNING, 0, __ATOMIC_ACQUIRE, __ATOMIC_ACQUIRE)) {
    routine();
    __atomic_store_n(control, DONE, __ATOMIC_RELEASE);
  } else {
    __espalier_assume(state == DONE);
  }
  __espalier_fence();
  return 0;
}

MODEL void call_once(int *control, void (*routine)(void)) { pthread_once(control, routine); }
