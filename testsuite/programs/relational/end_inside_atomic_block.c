// A thread that ends inside an atomic block ends the block too.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

void __VERIFIER_atomic_begin(void);
int x;
void *set(void *_) {
  __VERIFIER_atomic_begin();
  x = 1;
  return 0;
}
void *watch(void *_) {
  assert(x == 0); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, set, 0);
  watch(0);
}
