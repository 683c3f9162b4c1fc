// `%n` writes even if `printf` is called through a pointer, or is given a `void *`.
#include <assert.h>
#include <stdio.h>
int __VERIFIER_nondet_int(void);

int main(void) {
  int count = 0, other = 0;
  int (*print)(const char *, ...) = printf;
  if (__VERIFIER_nondet_int()) {
    print("abc%n", &count);
    assert(other == 0); // holds
    assert(count == 0); // fails: all (may be unknown)
  } else {
    printf("abc%n", (void *)&other);
    assert(other == 0); // fails: all (may be unknown)
  }
}
