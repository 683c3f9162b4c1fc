// A loop with two entries.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int main(void) {
    int i = 0, inside = 0;
    if (input()) {
        i = 50;
        goto middle;
    }
    while (i < 10) {
        inside = 1;
    middle:
        i++;
    }
    assert(i == 10 || i == 51); // holds
    assert(inside);             // fails: all
}
