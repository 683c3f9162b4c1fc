#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

int main(void) {
  double half = -0.5;
  assert(floor(half) == -1 && ceil(half) == 0 && signbit(ceil(half)) && truncf(7.9f) == 7); // holds
  char line[3];
  if (!fgets(line, sizeof line, stdin)) return 1;
  assert(strlen(line) <= 2); // holds
  assert(strcmp(line, "y\n")); // fails: all
}
