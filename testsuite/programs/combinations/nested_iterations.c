// Each loop around a store may be in an earlier iteration.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

extern int __VERIFIER_nondet_int(void);
atomic_int x, done;
void *one(void *_) {
  while (__VERIFIER_nondet_int()) {
    x = 1;
    while (__VERIFIER_nondet_int()) { x = 2; x = 3; }
    x = 4;
  }
  done = 1;
  return 0;
}
void *two(void *_) {
  int a = x, b = x, c = x, d = x;
  assert(!(a == 2 && b == 4 && c == 2 && d == 1)); // fails: all
  if (done) {
    int last = x;
    assert(last == 0 || last == 4); // holds
  }
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
