// A short recursion is followed call by call, and any other is summarised.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int untouched = 1, deepest;

int factorial(int n) { return n <= 1 ? 1 : n * factorial(n - 1); }

int descend(int n) {
    int local = 7, *p = &local;
    if (n <= 0) return 0;
    deepest = 1;
    int below = descend(n - 1);
    assert(n > 0); // holds
    *p = 8;
    return below < 9 ? below + 1 : below;
}

int main(void) {
    assert(factorial(6) == 720); // holds
    untouched = 2;
    int depth = descend(input());
    assert(depth >= 0 && depth <= 9 && untouched == 2); // holds
    if (input()) assert(deepest == 0);                  // fails: all
    assert(depth < 9);                                  // fails: all
}
