// The overtaken store has yet to take effect when the assertion fails inside the atomic block.
#include <assert.h>
#include <pthread.h>
extern void __VERIFIER_atomic_begin(void), __VERIFIER_atomic_end(void);
int data, flag;
void *send(void *_) { data = 1; flag = 1; return 0; }
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, send, 0);
  __VERIFIER_atomic_begin();
  if (flag) assert(data); // fails: pso rmo armv8
  __VERIFIER_atomic_end();
  return 0;
}
