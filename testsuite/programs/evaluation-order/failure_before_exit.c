// An operand that ends the run does not hide a failure in another.
#include <assert.h>
#include <stdlib.h>

static int stop(void) { exit(0); }
static int fail(void) {
  assert(0); // fails: all
  return 0;
}

int main(void) { return stop() + fail(); }
