// An array of a gigabyte costs nothing, and the fields of its elements stay apart.
// flags: --no-search
#include <assert.h>

extern int __VERIFIER_nondet_int(void);
#define input __VERIFIER_nondet_int

struct entry { int key, value; } table[1 << 27];

int main(void) {
    while (input()) table[input() & 0xffffff].value = 5;
    table[7].key = 3;
    int i = input() & 0xffffff;
    assert(table[7].key == 3);   // holds
    assert(table[i].key <= 3);   // holds
    assert(table[i].value <= 5); // holds
    assert(table[i].value == 0); // fails: all
}
