// No system grants these, even where allocation is taken to succeed.
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

int __VERIFIER_nondet_int(void);

int main(void) {
  int count = __VERIFIER_nondet_int(), *kept = malloc(sizeof *kept);
  void *aligned = 0;
  *kept = 1;
  assert(!calloc(SIZE_MAX / 2 + 2, 2) && errno == ENOMEM); // holds
  assert(!reallocarray(kept, SIZE_MAX / 2 + 1, 2) && *kept == 1); // holds
  assert(posix_memalign(&aligned, 24, 8) == EINVAL && !aligned); // holds
  assert(posix_memalign(&aligned, 32, 8) == 0 && aligned); // holds
  assert(realloc(0, 0) && !realloc(kept, 0)); // holds
  assert(malloc(count * sizeof(int))); // fails: all
}
