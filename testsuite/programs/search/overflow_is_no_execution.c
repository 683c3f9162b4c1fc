// A run that overflows is outside the verdict, but another thread may fail before that.
#include <assert.h>
#include <pthread.h>
extern int __VERIFIER_nondet_int(void);
int n, next;
void *check(void *_) {
  assert(n != 2147483647); // fails: all
  return 0;
}
int main(void) {
  pthread_t t;
  n = __VERIFIER_nondet_int();
  pthread_create(&t, 0, check, 0);
  next = n + 1;
  assert(next > n); // holds
  return 0;
}
