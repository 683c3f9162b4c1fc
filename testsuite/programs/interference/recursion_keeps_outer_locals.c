// A store to a local of an inner call is not one to the outer call's.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

void visit(int n) {
    int local, *p = &local;
    *p = 1;
    if (n > 0) {
        visit(n - 1);
        assert(*p == 2); // fails: all
    }
    *p = 2;
}

int main(void) { visit(input()); }
