// Fresh memory holds anything, but the same thing at each load.
#include <assert.h>
#include <stdlib.h>
int main(void) {
  volatile int *p = malloc(2 * sizeof *p);
  int first = p[1];
  assert(first == p[1]);  // holds
  assert(first != 31337); // fails: all
  return 0;
}
