// A comparison comes out the same way until one of its operands changes.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int main(void) {
    int a = input(), b = input();
    if (a >= b) return 0;
    while (input()) {}
    assert(a != b && b > a); // holds
    if (input()) a++;
    assert(a < b); // fails: all
}
