// A stream that writes to the program's memory is not modelled.
#include <assert.h>
#include <stdio.h>

int main(void) {
  char buffer[8];
  FILE *stream = fmemopen(buffer, sizeof buffer, "w");
  buffer[0] = 0;
  fputs("x", stream);
  fflush(stream);
  assert(buffer[0] == 0); // fails: all (may be unknown)
}
