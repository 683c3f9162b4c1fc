// A variable holds anything until it is initialised, also when its declaration is skipped or repeated.
#include <assert.h>
int __VERIFIER_nondet_int(void);
static int peek(int *p) { return *p; }

int main(void) {
  switch (__VERIFIER_nondet_int()) {
    int skipped = 1;
  case 0:
    assert(skipped == 1); // fails: all
    break;
  case 1:
    for (int round = 0; round < 2; round++) {
      int again;
      if (round) assert(peek(&again) == 1); // fails: all
      again = 1;
    }
  }
}
