// flags: --check null,bounds
// The only way to the failure is through freed memory, so the crash is reported and not the assertion.
#include <assert.h>
#include <stdlib.h>
int main(void) {
  int *p = malloc(sizeof *p);
  *p = 1;
  free(p);
  int value = *p;     // fails: all
  assert(value == 0); // holds (may be unknown)
  return 0;
}
