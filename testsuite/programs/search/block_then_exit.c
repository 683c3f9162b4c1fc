// What an atomic block stored stands though its thread halts later; half a block never does.
#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
extern void __VERIFIER_atomic_begin(void), __VERIFIER_atomic_end(void), __VERIFIER_assume(int);
int x, y, z;
void *whole(void *_) {
  __VERIFIER_atomic_begin();
  x = 1;
  int seen = y;
  __VERIFIER_atomic_end();
  abort();
}
void *half(void *_) {
  __VERIFIER_atomic_begin();
  z = 1;
  __VERIFIER_assume(y == 7);
  __VERIFIER_atomic_end();
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, whole, 0);
  pthread_create(&t, 0, half, 0);
  y = 1;
  assert(z == 0); // holds
  assert(x == 0); // fails: all
  return 0;
}
