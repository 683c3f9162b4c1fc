// An index that depends on an input is tried at each value.
#include <assert.h>
extern unsigned __VERIFIER_nondet_uint(void);
int table[8] = {2, 4, 6, 8, 10, 13, 14, 16};
int main(void) {
  unsigned i = __VERIFIER_nondet_uint() % 8;
  assert(table[i] != 7);     // holds
  assert(table[i] % 2 == 0); // fails: all
  return 0;
}
