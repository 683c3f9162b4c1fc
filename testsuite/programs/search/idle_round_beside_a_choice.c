// As idle_round_beside_an_exit.c, where an input ends the loop.
#include <assert.h>
#include <pthread.h>

int __VERIFIER_nondet_int(void);
int x;
void *set(void *unused) {
  x = 1;
  for (;;) {
    x = 1;
    if (__VERIFIER_nondet_int())
      return 0;
  }
}
void *clear(void *unused) {
  for (int round = 0; round < 3; round++) {
    if (!x)
      return 0;
    x = 0;
  }
  assert(!x); // fails: all
  return 0;
}
int main(void) {
  pthread_t threads[2];
  pthread_create(&threads[0], 0, set, 0);
  pthread_create(&threads[1], 0, clear, 0);
  pthread_join(threads[0], 0);
  pthread_join(threads[1], 0);
}
