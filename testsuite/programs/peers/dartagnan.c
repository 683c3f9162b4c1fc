// A harness in Dartagnan's terms. A bound on a loop hides no round.
#include <dat3m.h>
#include <pthread.h>
int ready;
void *announce(void *unused) {
  __VERIFIER_racy_write(&ready, 1);
  return unused;
}
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, announce, 0);
  await_while (!__VERIFIER_racy_read(&ready)) {}
  __VERIFIER_assert(ready); // holds
  __VERIFIER_loop_bound(2);
  for (int round = 0; __VERIFIER_nondet_bool(); round++)
    __VERIFIER_assert(round < 3); // fails: all
}
