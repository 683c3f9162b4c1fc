// Only one pair of inputs fails the first assertion, and none the second.
#include <assert.h>
extern unsigned __VERIFIER_nondet_uint(void);
int main(void) {
  unsigned a = __VERIFIER_nondet_uint(), b = __VERIFIER_nondet_uint();
  if (a * 7 + 3 == 0x12345678 && (b ^ a) == 99)
    assert(0); // fails: all
  assert((a & b) + (a | b) == a + b || a > 255 || b > 255); // holds
  return 0;
}
