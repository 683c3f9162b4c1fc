// What follows a second return of `setjmp` must not be proved unreachable.
#include <assert.h>
#include <setjmp.h>

static jmp_buf target;

int main(void) {
  if (setjmp(target)) assert(0); // fails: all (may be unknown)
  longjmp(target, 1);
}
