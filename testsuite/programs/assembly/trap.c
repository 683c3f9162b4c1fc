// An illegal instruction ends the program.
#include <assert.h>
int main(void) {
  int given = __VERIFIER_nondet_int();
  if (given < 0)
    __asm__ volatile("ud2");
  assert(given >= 0); // holds
}
