// A function outside the program may change a variable that is outside it too.
#include <assert.h>
#include <stdio.h>
#include <unistd.h>
int __VERIFIER_nondet_int(void);

extern int ticks;
void tick(void);
int own;

int main(void) {
  char *words[] = {"a", "-x", 0};
  void (*indirect)(void) = tick;
  optind = ticks = own = 1;
  puts("no change");
  assert(optind == 1); // holds
  if (__VERIFIER_nondet_int()) {
    getopt(2, words, "x");
    assert(own == 1); // holds
    assert(optind == 1); // fails: all
  } else {
    indirect();
    assert(ticks == 1); // fails: all
  }
}
