// These hold on a real processor. What the assembly gives or stores is a guess, and no violation.
#include <assert.h>
int word;
int main(void) {
  unsigned swapped = 1;
  __asm__("bswap %0" : "+r"(swapped));
  if (__VERIFIER_nondet_int())
    assert(swapped == 1u << 24); // holds (may be unknown)
  __asm__ volatile("movnti %1, (%0)" : : "r"(&word), "r"(7) : "memory");
  assert(word == 7); // holds (may be unknown)
}
