// flags: --check bounds
// `realloc` frees its argument, which must be alive.
#include <stdlib.h>

int main(void) {
  char *block = malloc(4);
  free(block); // holds
  return !realloc(block, 8); // fails: all
}
