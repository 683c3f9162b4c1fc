// A test of some bits leaves only the others free.
// flags: --no-search
#include <assert.h>

int __VERIFIER_nondet_int(void);
int main(void) {
  int flags = __VERIFIER_nondet_int();
  if ((flags & ~6) == 8) {
    assert(8 <= flags && flags <= 14); // holds
    assert(flags < 14);                // fails: all
  } else if ((flags & 6) == 0) {
    assert(flags >= 0); // fails: all
  }
}
