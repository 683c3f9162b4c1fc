// A call through a pointer runs each function that it may point to.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int twice(int n) { return 2 * n; }
int thrice(int n) { return 3 * n; }
int (*const table[])(int) = {twice, thrice};

int main(void) {
    assert(table[0](5) == 10); // holds
    int result = table[input() & 1](5);
    assert(result == 10 || result == 15); // holds
    assert(result == 10);                 // fails: all
}
