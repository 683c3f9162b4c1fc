// A function without a body reaches what its callbacks return.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

extern void run(void *(*hook)(void));
int pool, called, hidden;

void second(void) { called = 1; }
void *first(void) { return input() ? (void *)&pool : (void *)second; }

int main(void) {
    run(first);
    assert(hidden == 0);            // holds
    if (input()) assert(pool == 0); // fails: all
    assert(called == 0);            // fails: all
}
