// A branch tells on copies, arguments and the memory that a value came from.
// flags: --no-search
#include <assert.h>
#include <stdlib.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int g;

void require(int condition) {
    if (!condition) abort();
}

int main(void) {
    int x = input(), y = input();
    require(x > 0 && x < 100);
    int small = y < 10, next = x + 1;
    if (small) assert(y < 10); // holds
    if (x < 5) assert(next < 6); // holds
    g = input();
    if (g > 3) assert(g > 2); // holds
    y = 20;
    if (small) assert(y < 10); // fails: all
}
