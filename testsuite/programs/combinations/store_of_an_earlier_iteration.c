// The last iteration's store is overwritten, but an earlier one's can be read first.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

extern int __VERIFIER_nondet_int(void);
atomic_int x, y;
void *one(void *_) {
  while (__VERIFIER_nondet_int()) { y = 1; x = 1; y = 2; x = 2; }
  return 0;
}
void *two(void *_) {
  int first = x, then = y;
  assert(!(first == 1 && then == 0)); // holds
  assert(!(first == 2 && then == 1)); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
