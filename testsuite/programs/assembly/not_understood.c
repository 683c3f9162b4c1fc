// Unknown assembly may change its outputs and, with a memory clobber, what it can reach.
#include <assert.h>
int __VERIFIER_nondet_int(void);

int given, other, named;

int main(void) {
  int out = 0;
  __asm__("frob %0, %1" : "+r"(out) : "r"(&other));
  __asm__("frob %0" : : "r"(&given) : "memory");
  __asm__("incl named(%rip)");
  assert(other == 0); // holds
  switch (__VERIFIER_nondet_int()) {
  case 0: assert(out == 0); break; // fails: all (may be unknown)
  case 1: assert(given == 0); break; // fails: all (may be unknown)
  case 2: assert(named == 0); break; // fails: all (may be unknown)
  }
  __asm__ goto("jc %l0" : : : : taken);
  return 0;
taken:
  assert(0); // fails: all (may be unknown)
}
