// A sum that one path computes says nothing of a path on which it would overflow.
// flags: --no-search
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>

#include <limits.h>
int __VERIFIER_nondet_int(void);
void guarded(int y) {
  int x;
  if (y > INT_MAX - 10) x = __VERIFIER_nondet_int(); else x = y + 10;
  assert(x > y); // fails: all
}
void wrapped(int y) {
  int x;
  if (__VERIFIER_nondet_int()) x = (int)((unsigned)y + 1); else x = y + 1;
  assert(x > y); // fails: all
}
int main(void) {
  if (__VERIFIER_nondet_int()) guarded(__VERIFIER_nondet_int());
  else wrapped(__VERIFIER_nondet_int());
}
