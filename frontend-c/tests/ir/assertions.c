// An assertion begins before its condition, whichever macro makes it, and is listed even if unused.
#include <assert.h>
#define require(condition) { if (!(condition)) { error: reach_error(); } }

int x;

void unused(void) { __VERIFIER_assert(x  >  2); }

int main(void) {
  __VERIFIER_assume(x < 5);
  assert(x == 0 || x == 1);
  require(x);
}
