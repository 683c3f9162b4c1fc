// Pragmas and `asm` labels decide which function a name stands for.
#include <assert.h>
int __VERIFIER_nondet_int(void);

int x;
void set(void) { x = 1; }

#pragma weak other_name = set
void other_name(void);
#pragma weak other_x = x
extern int other_x;
#pragma redefine_extname renamed set
void renamed(void);
#pragma weak missing
void missing(void);

int magnitude(int) __asm__("abs");
int sleep(int *) __asm__("not_sleep");

int main(void) {
  void inner(void) __asm__("set");
  int y = 0;
  assert(magnitude(-2) == 2); // holds
  switch (__VERIFIER_nondet_int()) {
  case 0: other_name(); assert(x == 0); break; // fails: all
  case 1: renamed(); assert(x == 0); break; // fails: all
  case 2: inner(); assert(x == 0); break; // fails: all
  case 3: other_x = 1; assert(x == 0); break; // fails: all
  case 4: assert(missing); break; // fails: all (may be unknown)
  case 5: sleep(&y); assert(y == 0); // fails: all
  }
}
