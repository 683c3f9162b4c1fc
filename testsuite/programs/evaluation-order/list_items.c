// The items of an initialiser are evaluated in any order, one at a time.
#include <assert.h>
int __VERIFIER_nondet_int(void);

int main(void) {
  int i = 0, seen[] = {i, i++};
  assert(i == 1 && seen[1] == 0); // holds
  if (__VERIFIER_nondet_int()) assert(seen[0] == 0); // fails: all
  assert(seen[0] == 1); // fails: all
}
