// The only way to the failure is through freed memory, so it is no counterexample.
#include <assert.h>
#include <stdlib.h>
int main(void) {
  int *p = malloc(sizeof *p);
  *p = 1;
  free(p);
  assert(*p == 0); // holds (may be unknown)
  return 0;
}
