// A lock that is built from atomic blocks.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

void __VERIFIER_assume(int);
int lock;
void __VERIFIER_atomic_take(void) { __VERIFIER_assume(!lock); lock = 1; }
void __VERIFIER_atomic_give(void) { lock = 0; }
int inside;
void *work(void *_) {
  for (;;) {
    __VERIFIER_atomic_take();
    inside++;
    assert(inside == 1); // holds
    inside--;
    __VERIFIER_atomic_give();
  }
}
int main(void) {
  pthread_t t;
  for (;;) {
    pthread_create(&t, 0, work, 0);
  }
}
