// flags: --check bounds
#include <stdlib.h>
#include <string.h>
int __VERIFIER_nondet_int(void);

int cells[4];

int main(void) {
  int n = __VERIFIER_nondet_int();
  char small[3];
  switch (__VERIFIER_nondet_int()) {
  case 0: cells[n & 3] = 1; break; // holds
  case 1: cells[n & 4] = 1; break; // fails: all
  case 2: strcpy(small, "ab"); break; // holds
  case 3: strcpy(small, "abc"); break; // fails: all
  case 4: memset(cells + 1, 0, sizeof cells); break; // fails: all
  }
}
