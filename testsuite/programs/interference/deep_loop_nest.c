// Twelve nested loops of unknown length.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

#define LOOP(i) for (int i = 0; i < n; i++)

int main(void) {
    int n = input(), last = 0;
    LOOP(a) LOOP(b) LOOP(c) LOOP(d) LOOP(e) LOOP(f) LOOP(g) LOOP(h) LOOP(i) LOOP(j) LOOP(k) LOOP(l) {
        assert(a >= 0 && l >= 0); // holds
        last = 1;
    }
    assert(last == 0); // fails: all
}
