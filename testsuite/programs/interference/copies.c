// Copies and fills keep values and pointers.
// flags: --no-search
#include <assert.h>
#include <string.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

struct pair { int *pointer; int numbers[40]; };

int main(void) {
    int x = 1;
    struct pair a, b;
    memset(&a, 0, sizeof a);
    a.pointer = &x;
    a.numbers[9] = 9;
    memcpy(&b, &a, sizeof a);
    *b.pointer = 2;
    assert(x == 2 && b.numbers[9] == 9 && b.numbers[8] == 0); // holds
    memset(b.numbers, 1, input() & 63);
    assert(b.numbers[39] == 0); // holds
    assert(b.numbers[0] == 0);  // fails: all
}
