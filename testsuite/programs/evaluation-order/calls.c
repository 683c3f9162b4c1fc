// Operands run in any order, and a call may fall between the loads of another operand.
#include <assert.h>
int __VERIFIER_nondet_int(void);

int a, b, trail;
static int set(void) { a = 1; b = 2; return 0; }
static int step(int digit) { trail = trail * 10 + digit; return digit; }
static int add(int x, int y, int z) { return x + y + z; }

int main(void) {
  int sum = (a + b) + set();
  assert(sum <= 3); // holds
  assert(add(step(1), step(2), (step(3), step(4))) == 7); // holds
  assert(trail != 4321); // holds
  switch (__VERIFIER_nondet_int()) {
  case 0: assert(sum != 1); break; // fails: all
  case 1: assert(sum != 2); break; // fails: all
  case 2: assert(trail != 3241); break; // fails: all
  }
}
