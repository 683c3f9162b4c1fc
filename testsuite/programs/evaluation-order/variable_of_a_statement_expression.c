// An operand may read a variable before or after a statement expression assigns it.
#include <assert.h>
int __VERIFIER_nondet_int(void);

int first(int a, int b) { return a; }

int main(void) {
  int x = 1, seen = first(x, ({ x = 2; 0; }));
  assert(x == 2 && (seen == 1 || seen == 2)); // holds
  if (__VERIFIER_nondet_int()) assert(seen == 1); // fails: all
  else assert(seen == 2); // fails: all
}
