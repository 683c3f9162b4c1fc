// A store is seen although its thread never goes on.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

void __VERIFIER_assume(int);
int __VERIFIER_nondet_int(void);
int flag, gate;
void *stop(void *_) {
  flag = 1;
  __VERIFIER_assume(gate);
  flag = 0;
  return 0;
}
void *watch(void *_) {
  for (;;) assert(flag == 0); // fails: all
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, stop, 0);
  watch(0);
}
