// What lies far back in a thread still counts, and a branch that starts far back may not have run.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

extern int __VERIFIER_nondet_int(void);
#define TEN(step) step step step step step step step step step step
#define WORK TEN(TEN(noise = 1; noise = 2; noise = 3;))
int noise;
atomic_int always, sometimes, ready;
void *one(void *_) {
  always = 1;
  if (__VERIFIER_nondet_int()) { WORK sometimes = 1; }
  ready = 1;
  return 0;
}
void *two(void *_) {
  int seen = ready;
  WORK
  if (seen) {
    assert(always); // holds
    assert(sometimes); // fails: all
  }
  return 0;
}
int main(void) {
  pthread_t t;
  pthread_create(&t, 0, one, 0);
  pthread_create(&t, 0, two, 0);
}
