// flags: --check null
// The address of a member of a null pointer is not null, but the library may not follow it.
#include <string.h>

struct account { int id; char name[8]; };
int __VERIFIER_nondet_int(void);

int main(void) {
  struct account only, *found = __VERIFIER_nondet_int() ? &only : NULL;
  strcpy(found->name, "a"); // fails: all
}
