// flags: --check bounds
// Only the start of a live allocation, or null, may be freed.
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

int global;

int main(void) {
  int local, *block = malloc(8), *either = __VERIFIER_nondet_int() ? block : 0;
  switch (__VERIFIER_nondet_int()) {
  case 0: free(either); break; // holds
  case 1: free(block + 1); break; // fails: all
  case 2: free(&local); break; // fails: all
  case 3: free(&global); break; // fails: all
  case 4: return !realloc(block + 1, 0); // fails: all
  case 5: free(realloc(block, 16)); // holds
  }
}
