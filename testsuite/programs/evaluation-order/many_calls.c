// So many orders that they are not spelled out; each is still covered.
#include <assert.h>

int first;
static int f(int n) { if (!first) first = n; return n; }

int main(void) {
  int all[] = {f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8)};
  assert(first != 7 || all[0] != 1); // fails: all (may be unknown)
}
