// A struct may be read before or after another operand's call.
#include <assert.h>
int __VERIFIER_nondet_int(void);

struct pair { int a, b; } source, slots[2];
static int change(void) { source.a++; return 0; }

int main(void) {
  struct { struct pair pair; int n; } both = {source, change()};
  slots[change()] = source;
  assert(both.pair.a <= 1 && slots[0].a >= 1); // holds
  if (__VERIFIER_nondet_int()) assert(both.pair.a == 1); // fails: all
  assert(slots[0].a == 2); // fails: all
}
