// Objects from one allocation site are told apart by their calls.
// flags: --no-search
#include <assert.h>
#include <stdlib.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

int *box(int value) {
    int *p = malloc(sizeof *p);
    *p = value;
    return p;
}

int main(void) {
    int *a = box(1), *b = box(2), *previous = 0;
    assert(*a == 1 && *b == 2 && a != b); // holds
    a = realloc(a, 2 * sizeof *a);
    assert(*a == 1); // holds
    while (input()) {
        int *scratch = box(3);
        assert(*scratch == 3); // holds
        free(scratch);
    }
    while (input()) {
        int *next = box(4);
        *next = 5;
        if (previous) assert(*previous == 5); // fails: all
        *next = 6;
        previous = next;
    }
}
