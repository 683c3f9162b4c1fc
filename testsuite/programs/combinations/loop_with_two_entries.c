// A jump into a loop skips the store that the other entry makes.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

extern int __VERIFIER_nondet_int(void);
atomic_int x, y, z;
void *one(void *_) {
  z = 1;
  if (__VERIFIER_nondet_int()) goto middle;
  for (;;) {
    x = 1;
  middle:
    y = 1;
  }
}
void *two(void *_) {
  if (y) {
    assert(z); // holds
    assert(x); // fails: all
  }
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
